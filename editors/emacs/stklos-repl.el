;;; stklos-repl.el --- The STklos REPL  -*- lexical-binding: t; -*-

;; Copyright (c) 2026 The STklos toolchain contributors
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Runs stklos in a buffer, and sends code to it.

;;; Code:

(require 'comint)
(require 'stklos-compile)
(require 'stklos-project)
(require 'stklos-syntax)

(define-derived-mode stklos-repl-mode comint-mode "STklos REPL"
  "Major mode for the STklos REPL, which `run-stklos' starts."
  :syntax-table stklos-mode-syntax-table
  (setq-local comint-prompt-regexp "^[^>\n]*> ")
  (setq-local comint-prompt-read-only t)
  (setq-local parse-sexp-ignore-comments t)
  (stklos--follow-errors)
  (compilation-shell-minor-mode))

(defun stklos--repl ()
  "Return the REPL's buffer, first starting it in the project if need be."
  (unless (comint-check-proc "*stklos*")
    (let ((program (stklos--program "stklos"))
          (root (stklos--root))
          ;; A terminal would cut long lines short.
          (process-connection-type nil))
      (with-current-buffer (get-buffer-create "*stklos*")
        (setq default-directory root)
        (stklos-repl-mode)
        (make-comint-in-buffer "stklos" nil program nil "--interactive" "--no-line-editor")
        (set-process-coding-system (get-buffer-process (current-buffer)) 'utf-8 'utf-8-unix))))
  (get-buffer "*stklos*"))

(defun run-stklos ()
  "Switch to the STklos REPL, and start it if it is not running."
  (interactive)
  (pop-to-buffer (stklos--repl))
  (goto-char (point-max)))

(defun stklos--send (text)
  "Evaluate TEXT in the REPL, and show its buffer."
  (with-current-buffer (stklos--repl)
    (let ((process (get-buffer-process (current-buffer))))
      ;; The answer gets a line of its own, below the prompt.
      (when (> (process-mark process) (point-min))
        (comint-output-filter process "\n"))
      (comint-simple-send process text))
    (set-window-point (display-buffer (current-buffer)) (point-max))))

(defun stklos-send-region (start end)
  "Evaluate the region from START to END in the REPL."
  (interactive "r")
  (stklos--send (buffer-substring-no-properties start end)))

(defun stklos-send-last-sexp ()
  "Evaluate the form before point in the REPL."
  (interactive)
  (stklos-send-region (save-excursion (backward-sexp) (point)) (point)))

(defun stklos-send-definition ()
  "Evaluate the top-level form around or before point in the REPL."
  (interactive)
  (save-excursion
    (let ((state (syntax-ppss)))
      (goto-char (or (car (nth 9 state)) (nth 8 state) (point))))
    (when (looking-at (rx (or stklos--constituent (any "(['`\""))))
      (forward-sexp))
    (stklos-send-last-sexp)))

(defun stklos-load-file (file)
  "Load FILE in the REPL.  Interactively, it is the buffer's file."
  (interactive (list (or buffer-file-name (read-file-name "Load: " nil nil t))))
  (comint-check-source file)
  (let ((name (file-local-name (expand-file-name file))))
    (stklos--send (format "(load \"%s\")" (replace-regexp-in-string "[\\\"]" "\\\\\\&" name)))))

(provide 'stklos-repl)

;;; stklos-repl.el ends here
