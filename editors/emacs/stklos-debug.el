;;; stklos-debug.el --- Debugging STklos programs with dap-mode  -*- lexical-binding: t; -*-

;; Copyright (c) 2026 The STklos toolchain contributors
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Tells `dap-mode' how to start "stklos --dap".

;;; Code:

(require 'stklos-optional)
(require 'stklos-project)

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

(defun stklos-debug ()
  "Save the current file, and run it under `dap-mode'."
  (interactive)
  ;; A session needs dap-ui, which dap-mode does not load by itself.
  (unless (and (require 'dap-mode nil t) (require 'dap-ui nil t))
    (user-error "Debugging needs the package dap-mode"))
  (save-buffer)
  (dap-debug (copy-sequence stklos--debug-template)))

(provide 'stklos-debug)

;;; stklos-debug.el ends here
