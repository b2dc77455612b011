;;; stklos-debug.el --- Debugging STklos programs with dap-mode  -*- lexical-binding: t; -*-

;; Copyright (c) 2026 The STklos toolchain contributors
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Tells `dap-mode' how to start "stklos --dap".

;;; Code:

(require 'json)
(require 'seq)
(require 'stklos-compile)
(require 'stklos-optional)
(require 'stklos-project)

(defvar dap-mode)
(defvar dap-output-buffer-filter)
(defvar lsp-enable-dap-auto-configure)
(defvar treemacs-text-scale)
(declare-function dap--get-breakpoint-at-point "ext:dap-mode")
(declare-function dap-auto-configure-mode "ext:dap-mode")
(declare-function dap-breakpoint-toggle "ext:dap-mode")
(declare-function dap-debug "ext:dap-mode")
(declare-function dap-register-debug-provider "ext:dap-mode")
(declare-function dap-register-debug-template "ext:dap-mode")

(defconst stklos--debug-template '(:type "stklos" :request "launch" :name "STklos: this file")
  "The configuration that debugs the current buffer's file.")

(defun stklos--complete-launch (configuration)
  "Return CONFIGURATION with the adapter, and by default this file and its project."
  (let ((defaults (list :dap-server-path (list (stklos--program "stklos") "--dap")
                        :program buffer-file-name
                        :cwd (expand-file-name (stklos--root))))
        (complete (copy-sequence configuration)))
    (while defaults
      (let ((key (pop defaults))
            (value (pop defaults)))
        (unless (plist-get complete key)
          (setq complete (plist-put complete key value)))))
    complete))

(defun stklos--set-up-dap-mode ()
  "Tell `dap-mode' of the debugger."
  (dap-register-debug-provider "stklos" #'stklos--complete-launch)
  (dap-register-debug-template "STklos: this file" (copy-sequence stklos--debug-template)))

(stklos--set-up-optional 'dap-mode #'stklos--set-up-dap-mode)

(defun stklos--require-debugger ()
  "Load `dap-mode', and turn it on as `lsp-mode' would, so that Eglot will do too."
  ;; A session needs dap-ui, which dap-mode does not load by itself.
  (unless (and (require 'dap-mode nil t) (require 'dap-ui nil t))
    (user-error "Debugging needs the package dap-mode"))
  ;; Debian 12's lsp-treemacs reads this option, which its Treemacs lacks.
  ;; The error would keep the debugger from showing where it has stopped.
  (unless (boundp 'treemacs-text-scale)
    (setq treemacs-text-scale nil))
  ;; By default dap-mode drops "console" output, such as a test's result or a log message.
  (when dap-output-buffer-filter
    (add-to-list 'dap-output-buffer-filter "console"))
  (when (and lsp-enable-dap-auto-configure (not dap-mode))
    (dap-auto-configure-mode)))

(defun stklos-toggle-breakpoint ()
  "Set a breakpoint on the current line, or remove the one that is there."
  (interactive)
  (stklos--require-debugger)
  (dap-breakpoint-toggle)
  ;; A text terminal has no fringe in which to mark it.
  (message "Breakpoint %s" (if (dap--get-breakpoint-at-point) "set" "removed")))

(defun stklos--prepare-to-debug ()
  "Load the debugger, and save the files that it will read."
  (stklos--require-debugger)
  (save-buffer)
  (stklos--save-project))

(defun stklos-debug ()
  "Save the current file, and run it under `dap-mode'."
  (interactive)
  (stklos--prepare-to-debug)
  (dap-debug (copy-sequence stklos--debug-template)))

(defun stklos--list-tests ()
  "Return a plist for each outermost test or group of the current file."
  (let ((file (file-local-name buffer-file-name))
        (program (stklos--program "stklos-pkg"))
        (default-directory (stklos--root))
        (json-object-type 'plist))
    (with-temp-buffer
      (unless (eql 0 (process-file program nil t nil "-q" "test" "--list" "--format" "json" file))
        (user-error "%s" (string-trim (buffer-string))))
      ;; The JSON is the last line.  Warnings may come before it.
      (forward-line -1)
      (seq-mapcat (lambda (listed) (plist-get listed :tests)) (plist-get (json-read) :files)))))

(defun stklos--innermost-test (items place)
  "Return the innermost test or group among ITEMS that is around PLACE, or nil.
PLACE is a list of a line and a column."
  (when-let* ((test (seq-find
                     (lambda (test)
                       (and (version-list-<= (list (plist-get test :line) (plist-get test :column))
                                             place)
                            (version-list-<= place (list (plist-get test :endLine)
                                                         (plist-get test :endColumn)))))
                     items)))
    (or (stklos--innermost-test (plist-get test :tests) place) test)))

(defun stklos-debug-test-at-point ()
  "Run the innermost test or group around point under `dap-mode'."
  (interactive)
  (stklos--prepare-to-debug)
  (let ((test (or (stklos--innermost-test (stklos--list-tests) (stklos--test-place))
                  (user-error "There is no test at point"))))
    (dap-debug (list :type "stklos" :request "launch" :name "STklos: this test" :test test))))

(provide 'stklos-debug)

;;; stklos-debug.el ends here
