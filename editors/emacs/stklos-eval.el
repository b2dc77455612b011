;;; stklos-eval.el --- Evaluate code from a buffer  -*- lexical-binding: t; -*-

;; Copyright (c) 2026 The STklos toolchain contributors
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Sends forms to the project's REPL, each with its place in the file, from
;; which the program knows its module.  The result is shown beside the form.

;;; Code:

(require 'stklos-repl)
(require 'stklos-syntax)

(defface stklos-result '((t :inherit font-lock-doc-face :box -1))
  "The face of a result beside its form."
  :group 'stklos)

(defconst stklos--result-width 100
  "How many columns of a result are shown beside its form.")

(defun stklos--remove-results ()
  "Remove the results that are shown in the current buffer."
  (remove-hook 'pre-command-hook #'stklos--remove-results t)
  (remove-overlays nil nil 'stklos-result t))

(defun stklos--show-result (marker text face)
  "Show TEXT in FACE at the end of MARKER's line, until the next command."
  (let ((line (truncate-string-to-width (string-replace "\n" " " text)
                                        stklos--result-width nil nil t)))
    (message "%s" line)
    (when (marker-buffer marker)
      (with-current-buffer (marker-buffer marker)
        (stklos--remove-results)
        (let* ((end (save-excursion (goto-char marker) (line-end-position)))
               (overlay (make-overlay end end)))
          (overlay-put overlay 'stklos-result t)
          (overlay-put overlay 'after-string
                       (concat (propertize " " 'cursor t) (propertize line 'face face))))
        (add-hook 'pre-command-hook #'stklos--remove-results nil t)))))

(defun stklos--result-handler (end)
  "Return a function on responses that displays their result at END."
  (let ((marker (copy-marker end))
        (repl (stklos--repl)))
    (lambda (response)
      (when (and (or (plist-get response :out) (plist-get response :err)) (buffer-live-p repl))
        (display-buffer repl))
      (cond ((plist-get response :value)
             (stklos--show-result marker (concat "=> " (plist-get response :value)) 'stklos-result))
            ((plist-get response :ex)
             (stklos--show-result marker (plist-get response :ex) '(error stklos-result)))
            ((stklos--nrepl-status-p response "namespace-not-found")
             (stklos--show-result marker "its module is not defined yet" '(error stklos-result)))
            ((stklos--nrepl-status-p response "interrupted")
             (stklos--show-result marker "interrupted" '(warning stklos-result)))))))

(defun stklos--region-request (start end)
  "Return the request to evaluate the text from START to END in its place."
  (save-restriction
    (widen)
    (list :op "eval"
          :code (buffer-substring-no-properties start end)
          :file (or buffer-file-name (buffer-name))
          :before (buffer-substring-no-properties (point-min) start))))

(defun stklos--send (text)
  "Evaluate TEXT as if it had been typed in the REPL, and show its buffer."
  (with-current-buffer (stklos--repl)
    (if (file-remote-p default-directory)
        (comint-simple-send (get-buffer-process (current-buffer)) text)
      (stklos--repl-evaluate (list :op "eval" :code text)))
    (set-window-point (display-buffer (current-buffer)) (point-max))))

(defun stklos-send-region (start end)
  "Evaluate the region from START to END, in the module that it stands in."
  (interactive "r")
  (if (file-remote-p default-directory)
      (stklos--send (buffer-substring-no-properties start end))
    (let ((last (save-excursion (goto-char end) (skip-chars-backward " \t\n" start) (point))))
      (stklos--repl-evaluate (stklos--region-request start end) (stklos--result-handler last)))))

(defun stklos--last-sexp-start ()
  "Return the start of the form before point."
  (save-excursion (backward-sexp) (point)))

(defun stklos-send-last-sexp ()
  "Evaluate the form before point."
  (interactive)
  (stklos-send-region (stklos--last-sexp-start) (point)))

(defun stklos--head-p (position head)
  "Return non-nil if the list at POSITION begins with the name HEAD."
  (and position
       (save-excursion
         (goto-char (1+ position))
         (looking-at-p (rx (* space) (literal head) symbol-end)))))

(defun stklos--definition-start ()
  "Return the start of the form around point that a body has at its top.
Return nil if point is between two such forms."
  (pcase-let* ((state (syntax-ppss))
               (`(,outer ,second ,third) (nth 9 state))
               (in-library (stklos--head-p outer "define-library")))
    (cond ((and in-library (stklos--head-p second "begin") third))
          ((and (stklos--head-p outer "define-module") second))
          ((and (or (stklos--head-p outer "define-module")
                    (and in-library (stklos--head-p second "begin")))
                (not (nth 8 state))
                (or (looking-at-p "(") (looking-back ")[ \t\n]*" outer)))
           nil)
          (t (or outer (nth 8 state))))))

(defun stklos-send-definition ()
  "Evaluate the top-level form around or before point.
In the body of a library or a module, that is one form of the body.
In a library's other declarations, it is the whole library."
  (interactive)
  (save-excursion
    (goto-char (or (stklos--definition-start) (point)))
    (when (looking-at (rx (or stklos--constituent (any "(['`\""))))
      (forward-sexp))
    (stklos-send-last-sexp)))

(defun stklos-load-file (file)
  "Load FILE in the REPL.  Interactively, it is the buffer's file."
  (interactive (list (or buffer-file-name (read-file-name "Load: " nil nil t))))
  (comint-check-source file)
  (let ((name (file-local-name (expand-file-name file))))
    (if (file-remote-p default-directory)
        (stklos--send (format "(load \"%s\")" (replace-regexp-in-string "[\\\"]" "\\\\\\&" name)))
      (stklos--repl-evaluate (list :op "load-file" :file-path name
                                   :file (with-temp-buffer (insert-file-contents name)
                                                           (buffer-string)))
                             (stklos--result-handler (point))))))

(defun stklos-enter-module ()
  "Have the REPL evaluate in the module of point, and switch to it."
  (interactive)
  (let ((answer (stklos--nrepl-ask (stklos--connection)
                                   (cl-list* :patience 0 (stklos--region-request (point) (point))))))
    (unless (stklos--nrepl-status-p answer "error")
      (stklos--send (concat ",in " (plist-get answer :ns))))
    (stklos-repl)))

(provide 'stklos-eval)

;;; stklos-eval.el ends here
