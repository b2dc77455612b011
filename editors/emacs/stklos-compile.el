;;; stklos-compile.el --- Build, test and check STklos projects  -*- lexical-binding: t; -*-

;; Copyright (c) 2026 The STklos toolchain contributors
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Runs the package manager and the linter in compilation buffers.

;;; Code:

(require 'compile)
(require 'stklos-project)

(defconst stklos--error-regexps
  `((,(rx (or "error" (group-n 4 "warning") (group-n 5 "hint"))
          (? "[" (+ (not (any "]\n"))) "]") ": " (* nonl) "\n"
          (* " ") "--> "
          (group-n 6 (group-n 1 (+ nonl)) ":" (group-n 2 (+ digit)) ":" (group-n 3 (+ digit)))
          eol)
     1 2 3 (4 . 5) 6)
    (,(rx bol (group-n 1 (not (any " \n")) (*? nonl)) ":" (group-n 2 (+ digit)) ":"
          (group-n 3 (+ digit)) ": " (or "FAIL" "XPASS") " ")
     1 2 3)
    ;; The lines of a backtrace are links, which `next-error' passes over.
    (,(rx bol (+ " ") (or "called from" (seq (+? nonl) " at")) " "
          (group-n 4 (group-n 1 (+ nonl)) ":" (group-n 2 (+ digit)) ":" (group-n 3 (+ digit)))
          (? " (" (+ digit) " times)") eol)
     1 2 3 0 4))
  "The places in the toolchain's messages, for `compilation-error-regexp-alist'.")

(defun stklos--follow-errors ()
  "Set up the current buffer to follow the toolchain's messages."
  (setq-local compilation-error-regexp-alist stklos--error-regexps)
  (setq-local compilation-error-screen-columns nil)
  ;; A message is on the line above its place, and `next-error' would scroll it away.
  (unless compilation-context-lines
    (setq-local compilation-context-lines 1)))

(define-compilation-mode stklos-compilation-mode "STklos"
  "Mode for the output of the STklos toolchain."
  (stklos--follow-errors))

(defun stklos--save-project ()
  "Offer to save the changed files of the project."
  (let ((root (expand-file-name (stklos--root))))
    (save-some-buffers (not compilation-ask-about-save)
                       (lambda ()
                         (and buffer-file-name (file-in-directory-p buffer-file-name root))))))

(defun stklos--compile (program &rest arguments)
  "Run PROGRAM with ARGUMENTS at the project's root, in a compilation buffer."
  (let* ((command (cons (stklos--program program) arguments))
         (default-directory (stklos--root))
         ;; On a pipe there is neither colour nor a progress bar.
         (process-connection-type nil))
    (stklos--save-project)
    (compilation-start (mapconcat #'shell-quote-argument command " ")
                       #'stklos-compilation-mode)))

(defun stklos-pkg (arguments)
  "Run the package manager with the list of strings ARGUMENTS."
  (interactive (list (split-string-shell-command (read-string "stklos-pkg "))))
  (apply #'stklos--compile "stklos-pkg" arguments))

(defun stklos-pkg-build ()
  "Compile the project's libraries."
  (interactive)
  (stklos-pkg '("build")))

(defun stklos-pkg-test ()
  "Run the project's test suite."
  (interactive)
  (stklos-pkg '("test")))

(defun stklos--test-place ()
  "Return a list of the line and the column at which to look for a test."
  (save-excursion
    ;; In a line's indentation, the test on that line is meant.
    (skip-chars-forward " \t")
    (list (line-number-at-pos nil t) (1+ (- (point) (line-beginning-position))))))

(defun stklos-pkg-test-at-point ()
  "Run the innermost test or group around point."
  (interactive)
  (unless buffer-file-name
    (user-error "This buffer has no file"))
  (stklos-pkg (list "test" (apply #'format "./%s:%d:%d"
                                  (file-relative-name buffer-file-name (stklos--root))
                                  (stklos--test-place)))))

(defun stklos-pkg-install ()
  "Install the project's dependencies."
  (interactive)
  (stklos-pkg '("install")))

(defun stklos-check ()
  "List the errors and warnings of the whole project."
  (interactive)
  (stklos--compile "stklos-lsp" "check"))

(provide 'stklos-compile)

;;; stklos-compile.el ends here
