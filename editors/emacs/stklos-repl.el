;;; stklos-repl.el --- The STklos REPL  -*- lexical-binding: t; -*-

;; Copyright (c) 2026 The STklos toolchain contributors
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; One REPL for each project.  Its buffer is a client of "stklos --nrepl",
;; either a process of its own or a program that was already running.
;; Output goes above the prompt, which stays while code runs.

;;; Code:

(require 'comint)
(require 'stklos-compile)
(require 'stklos-nrepl)
(require 'stklos-project)
(require 'stklos-syntax)

(defconst stklos--patience 500
  "For how many milliseconds an evaluation can keep the next one waiting.")

(defconst stklos--repl-size 1000000
  "How many characters a REPL's buffer keeps.")

;; Each matches within a line, since output is parsed in pieces as it comes.
(defconst stklos--repl-places
  '(("^ *--> \\([^<\n].*\\):\\([0-9]+\\):\\([0-9]+\\)$" 1 2 3)
    ("^  .+ at \\([^<\n].*\\):\\([0-9]+\\):\\([0-9]+\\)" 1 2 3 0))
  "Errors' places and backtraces' frames, for `compilation-error-regexp-alist'.")

(defvar-local stklos--repl-root nil "The directory of the REPL's project.")
(defvar-local stklos--repl-module "stklos" "The module that the prompt names.")
(defvar-local stklos--repl-reading nil "Whether the program waits for input.")
(defvar-local stklos--repl-running 0 "How many evaluations have not ended.")
(defvar-local stklos--output-end nil "The marker between the output and the prompt.")

(declare-function stklos-inspect "stklos-inspector")

(defvar stklos-repl-mode-map
  (let ((map (make-sparse-keymap)))
    (define-key map (kbd "RET") #'stklos-repl-return)
    (define-key map (kbd "TAB") #'completion-at-point)
    (define-key map (kbd "C-c C-i") #'stklos-inspect)
    (define-key map [remap comint-interrupt-subjob] #'stklos-interrupt)
    (define-key map [remap comint-send-eof] #'stklos-repl-end-input)
    (define-key map [remap comint-delchar-or-maybe-eof] #'delete-char)
    map)
  "Keymap for `stklos-repl-mode'.")

(define-derived-mode stklos-repl-mode comint-mode "STklos REPL"
  "Major mode for the STklos REPL, which `stklos-repl' starts.

\\{stklos-repl-mode-map}"
  :syntax-table stklos-mode-syntax-table
  (setq-local comint-prompt-regexp "^[^>\n]*> ")
  (setq-local comint-prompt-read-only t)
  (setq-local parse-sexp-ignore-comments t)
  (setq-local completion-at-point-functions '(stklos--repl-completions))
  (setq mode-line-process '(:eval (if (> stklos--repl-running 0) ":busy" ":%s")))
  (stklos--follow-errors)
  (setq-local compilation-error-regexp-alist stklos--repl-places)
  (compilation-shell-minor-mode))

;;;; Printing

(defun stklos--prompt-end ()
  "Return the start of the current REPL's input, even once its program has ended."
  (or (text-property-not-all stklos--output-end (point-max) 'read-only t) (point-max)))

(defun stklos--repl-print (text &optional face)
  "Add TEXT in FACE to the current REPL's output, and draw the prompt again."
  (let* ((process (get-buffer-process (current-buffer)))
         (prompt (if stklos--repl-reading "input> " (concat stklos--repl-module "> ")))
         (inhibit-read-only t))
    (save-excursion
      (goto-char (stklos--prompt-end))
      (let ((start (marker-position stklos--output-end))
            (end (point)))
        ;; The old prompt goes last, so that point and the process mark stay after the new one.
        (insert-before-markers (propertize text 'font-lock-face face 'field 'output)
                               (propertize (concat "\n" (and process prompt))
                                           'font-lock-face 'comint-highlight-prompt 'field 'output
                                           'read-only t 'rear-nonsticky t))
        (delete-region start end)
        (set-marker stklos--output-end (+ start (length text)))
        (goto-char stklos--output-end)
        (when (bolp) (delete-char 1)))
      (when (> (buffer-size) stklos--repl-size)
        (delete-region (point-min) (min stklos--output-end (/ stklos--repl-size 2)))))
    ;; Undoing would take the output back, and not the last edit.
    (setq buffer-undo-list nil)))

(defun stklos--repl-print-line (text face)
  "Add TEXT in FACE to the current REPL's output, on lines of its own."
  (let ((fresh (memq (char-before stklos--output-end) '(nil ?\n))))
    (stklos--repl-print (concat (unless fresh "\n") text "\n") face)))

(defun stklos--repl-observe (response)
  "Show the output in RESPONSE, whichever request it belongs to."
  (when-let* ((text (plist-get response :out))) (stklos--repl-print text))
  (when-let* ((text (plist-get response :err)))
    (if (string-match-p "\\`\\(error\\|warning\\)" text)
        (stklos--repl-print-line (string-trim-right text) 'font-lock-warning-face)
      (stklos--repl-print text 'font-lock-warning-face)))
  (when (stklos--nrepl-status-p response "need-input")
    (setq stklos--repl-reading t)
    (stklos--repl-print "")
    (display-buffer (current-buffer))))

;;;; Starting

(defun stklos--repl-project ()
  "Return the directory of the project whose REPL serves the current buffer."
  (or stklos--repl-root
      (expand-file-name (if stklos--dependent-workspace
                            (project-root stklos--dependent-workspace)
                          (stklos--shared-root (stklos--root))))))

(defun stklos--find-repl ()
  "Return the buffer of the current project's REPL, running or not, or nil."
  (let ((root (stklos--repl-project))
        ;; A dependency serves any project of the workspace from which it was reached.
        (matches (if stklos--dependent-workspace #'string-prefix-p #'string-equal)))
    (cl-find-if (lambda (buffer)
                  (when-let* ((own (buffer-local-value 'stklos--repl-root buffer)))
                    (funcall matches root own)))
                (buffer-list))))

(defun stklos--repl-buffer ()
  "Return the buffer of the current project's REPL, which is made if need be."
  (or (stklos--find-repl)
      (let* ((root (stklos--repl-project))
             (project (file-name-nondirectory (directory-file-name root))))
        (with-current-buffer (generate-new-buffer
                              (if (get-buffer "*stklos*") (format "*stklos: %s*" project) "*stklos*"))
          (setq default-directory root)
          (stklos-repl-mode)
          (setq stklos--repl-root root
                stklos--output-end (point-min-marker))
          (current-buffer)))))

(defun stklos--in-buffer (buffer function)
  "Return a function to call FUNCTION in BUFFER, while that is alive."
  (lambda (&rest arguments)
    (when (buffer-live-p buffer)
      (with-current-buffer buffer (apply function arguments)))))

(defun stklos--repl-attach (address on-close)
  "Connect the current REPL to ADDRESS, and call ON-CLOSE when that ends."
  (let* ((say-ended (lambda ()
                      (unless (get-buffer-process (current-buffer))
                        (setq stklos--repl-running 0)
                        (stklos--repl-print-line ";; The program has ended" 'shadow))))
         (buffer (current-buffer))
         (connection (stklos--nrepl-connect
                      address buffer (stklos--in-buffer buffer #'stklos--repl-observe)
                      (lambda ()
                        (funcall on-close)
                        (funcall (stklos--in-buffer buffer say-ended))))))
    (setq-local comint-input-sender #'stklos--repl-send-input)
    (setq stklos--repl-module "stklos" stklos--repl-reading nil)
    (set-marker (process-mark connection) (stklos--prompt-end))
    (stklos--repl-print "")))

(defun stklos--repl-start (program)
  "Start PROGRAM, and connect the current REPL to it."
  (let* ((folder (make-temp-file "stklos-" t))
         (socket (expand-file-name "repl" folder))
         (announcement "nREPL server listening.*\n")
         (said "")
         ;; It ends with its input, and so with Emacs, however that ends.
         (command (list program "--nrepl" socket "-e" "(read-char) (exit)"))
         (server (make-process :name "stklos server" :command command
                               :connection-type 'pipe :coding 'utf-8-unix :noquery t
                               :filter (lambda (_ text) (setq said (concat said text)))
                               :sentinel #'ignore))
         attached)
    (unwind-protect
        (progn
          (while (and (not (string-match-p announcement said))
                      (or (accept-process-output server 0.1) (process-live-p server))))
          (unless (process-live-p server) (user-error "Cannot start the REPL: %s" said))
          (stklos--repl-attach socket (lambda ()
                                        (accept-process-output server 0)
                                        (delete-process server)))
          (stklos--repl-print (replace-regexp-in-string announcement "" said))
          (set-process-filter server (stklos--in-buffer (current-buffer)
                                                        (lambda (_ text) (stklos--repl-print text))))
          (setq attached t))
      (unless attached (delete-process server))
      (delete-directory folder t))))

(defun stklos--repl ()
  "Return the buffer of the project's REPL, first starting it if need be."
  (or (when-let* ((buffer (stklos--find-repl))) (and (comint-check-proc buffer) buffer))
      (let ((program (stklos--program "stklos")))
        (with-current-buffer (stklos--repl-buffer)
          (if (file-remote-p default-directory)
              ;; No socket reaches another machine, so there the REPL runs on a pipe.
              (let ((process-connection-type nil))
                (use-local-map comint-mode-map)
                (comint-exec (current-buffer) "stklos" program nil '("-i" "-n"))
                (set-process-coding-system (get-buffer-process (current-buffer)) 'utf-8 'utf-8-unix))
            (stklos--repl-start program))
          (current-buffer)))))

(defun stklos--connection ()
  "Return the connection of the project's REPL, which is started if need be."
  (let ((process (get-buffer-process (stklos--repl))))
    (unless (eq (process-type process) 'network)
      (user-error "This needs a REPL on the local machine"))
    process))

(defun stklos-repl ()
  "Switch to the project's REPL, and start it if it is not running."
  (interactive)
  (pop-to-buffer (stklos--repl))
  (goto-char (point-max)))

;; MELPA wants the package's prefix on every name that is not an old one.
(define-obsolete-function-alias 'run-stklos #'stklos-repl "0.1.0")

(defun stklos-connect (address)
  "Make the program that serves nREPL at ADDRESS the project's REPL.
ADDRESS is the file of a socket, or the number of a loopback port."
  (interactive (list (read-file-name "Socket or port: " (stklos--root))))
  (let ((address (format "%s" address)))
    (setq address (if (and (string-match "\\(?:\\`\\|/\\)\\([0-9]+\\)\\'" address)
                           (not (file-exists-p address)))
                      (string-to-number (match-string 1 address))
                    (expand-file-name address)))
    (with-current-buffer (stklos--repl-buffer)
      (when-let* ((old (get-buffer-process (current-buffer))))
        (unless (y-or-n-p "Close the project's present REPL? ") (user-error "Not connected"))
        (delete-process old))
      (stklos--repl-attach address #'ignore)))
  (stklos-repl))

;;;; Evaluating

(defun stklos--repl-evaluate (request &optional handler)
  "Send the evaluation REQUEST to the project's REPL, and print its values.
HANDLER is called on each response too."
  (let* ((connection (stklos--connection))
         (show (lambda (response)
                 (pcase (or (plist-get response :defined) (plist-get response :value))
                   ((or 'nil "#void"))
                   ((guard (plist-get response :defined))
                    (stklos--repl-print-line (concat ";; " (plist-get response :defined)) 'shadow))
                   (text (stklos--repl-print-line text 'font-lock-constant-face)))
                 (when (stklos--nrepl-status-p response "interrupted")
                   (stklos--repl-print-line ";; interrupted" 'shadow)
                   (setq stklos--repl-reading nil))
                 (when (stklos--nrepl-status-p response "done")
                   (unless (or (plist-get request :file) (plist-get request :ns))
                     (setq stklos--repl-module (or (plist-get response :ns) stklos--repl-module)))
                   (cl-decf stklos--repl-running)
                   (force-mode-line-update)
                   (stklos--repl-print "")))))
    (with-current-buffer (process-buffer connection) (cl-incf stklos--repl-running))
    (stklos--nrepl-send connection (cl-list* :patience stklos--patience request)
                        (lambda (response)
                          (funcall (stklos--in-buffer (process-buffer connection) show) response)
                          (when handler (funcall handler response))))))

(defun stklos--repl-give-input (text)
  "Give TEXT to the code that is reading in the current REPL."
  (setq stklos--repl-reading nil)
  (stklos--repl-print "")
  (stklos--nrepl-send (stklos--connection) (list :op "stdin" :stdin text)))

(defun stklos--repl-send-input (connection text)
  "Evaluate TEXT, which was typed in CONNECTION's REPL, or give it as input."
  (set-marker stklos--output-end (process-mark connection))
  (if stklos--repl-reading
      (stklos--repl-give-input (concat text "\n"))
    (stklos--repl-print "")
    (stklos--repl-evaluate (list :op "eval" :code (substring-no-properties text)))))

(defun stklos-repl-return ()
  "Evaluate the input, or start a new line if a form in it is open."
  (interactive)
  (let* ((start (process-mark (get-buffer-process (stklos--repl))))
         (state (save-excursion (parse-partial-sexp start (point-max)))))
    (cond ((< (point) start) (comint-send-input))
          ((and (not stklos--repl-reading)
                (not (eq (char-after start) ?!))
                (or (> (car state) 0) (nth 3 state)))
           (insert "\n" (make-string (if (nth 3 state) 0 (* 2 (car state))) ?\s)))
          (t (goto-char (point-max))
             (comint-send-input)))))

(defun stklos-repl-end-input ()
  "Give an end of file to the code that waits for input."
  (interactive)
  (unless stklos--repl-reading (user-error "Nothing waits for input"))
  (stklos--repl-give-input ""))

(defun stklos-interrupt ()
  "End the evaluation that the project's REPL started last."
  (interactive)
  (unless (stklos--find-repl) (user-error "The project has no REPL"))
  (stklos--nrepl-send (stklos--connection) '(:op "interrupt")
                      (lambda (response)
                        (when (stklos--nrepl-status-p response "session-idle")
                          (message "Nothing is being evaluated")))))

(defun stklos--repl-completions ()
  "Complete the name or the command before point, from the running program."
  (when-let* ((connection (get-buffer-process (current-buffer)))
              ((eq (process-type connection) 'network))
              (input (process-mark connection))
              ((>= (point) input)))
    (if (nth 3 (save-excursion (parse-partial-sexp input (point))))
        (comint-filename-completion)
      (let ((start (save-excursion
                     (skip-chars-backward "^][ \t\n()\"'`,;" input)
                     (if (and (= (point) (1+ input)) (eq (char-before) ?,)) (1- (point)) (point)))))
        ;; Markers, since output may come while the answer is awaited.
        (list (copy-marker start) (copy-marker (point) t)
              (completion-table-with-cache
               (lambda (prefix)
                 ;; A program that is importing answers nobody, and typing must go on.
                 (with-timeout (3 nil)
                   (mapcar (lambda (it) (plist-get it :candidate))
                           (plist-get (stklos--nrepl-ask connection
                                                         (list :op "completions" :prefix prefix))
                                      :completions))))))))))

(provide 'stklos-repl)

;;; stklos-repl.el ends here
