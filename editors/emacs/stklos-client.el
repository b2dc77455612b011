;;; stklos-client.el --- Connect to the STklos language server  -*- lexical-binding: t; -*-

;; Copyright (c) 2026 The STklos toolchain contributors
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Starts stklos-lsp through Eglot or `lsp-mode', and runs its commands.

;;; Code:

(require 'seq)
(require 'stklos-optional)
(require 'stklos-project)

(defcustom stklos-language-client 'auto
  "The client with which `stklos-mode' starts the language server.
With `auto', it is `lsp-mode' if that is installed, and otherwise Eglot.
Nothing is started if this is nil, or if a mode hook starts a client."
  :type '(choice (const auto) (const eglot) (const lsp-mode)
                 (const :tag "None" nil))
  :group 'stklos)

(defcustom stklos-type-hints nil
  "Whether inlay hints show the types of parameters, variables and results.
This is read when the server starts.  Inlay hints need the Eglot of
Emacs 29 or later, or `lsp-inlay-hints-mode'."
  :type 'boolean
  :group 'stklos)

(defvar eglot-server-programs)
(defvar lsp-language-id-configuration)
(defvar stklos-dependency-regexp)
(declare-function eglot--TextDocumentPositionParams "ext:eglot")
(declare-function eglot--apply-workspace-edit "ext:eglot")
(declare-function eglot--path-to-uri "ext:eglot")
(declare-function eglot--project "ext:eglot")
(declare-function eglot--signal-textDocument/didChange "ext:eglot")
(declare-function eglot-current-server "ext:eglot")
(declare-function eglot-ensure "ext:eglot")
(declare-function jsonrpc-request "jsonrpc")
(declare-function lsp--apply-workspace-edit "ext:lsp-mode")
(declare-function lsp--path-to-uri "ext:lsp-mode")
(declare-function lsp--text-document-position-params "ext:lsp-mode")
(declare-function lsp-deferred "ext:lsp-mode")
(declare-function lsp-register-client "ext:lsp-mode")
(declare-function lsp-request "ext:lsp-mode")
(declare-function lsp-stdio-connection "ext:lsp-mode")
(declare-function make-lsp-client "ext:lsp-mode")
(declare-function stklos-mode "stklos-mode")

(defun stklos--server-command (&rest _)
  "Return the language server's command line."
  (list (stklos--program "stklos-lsp")))

(defun stklos--server-settings (&rest _)
  "Return the first settings of the language server."
  (list :typeHints (if stklos-type-hints t :json-false)))

(defun stklos--eglot-contact (&rest _)
  "Return the contact of the language server, for Eglot."
  (append (stklos--server-command) (list :initializationOptions #'stklos--server-settings)))

(defun stklos--set-up-eglot ()
  "Tell Eglot of the language server."
  (add-to-list 'eglot-server-programs '(stklos-mode . stklos--eglot-contact)))

(stklos--set-up-optional 'eglot #'stklos--set-up-eglot)

(defun stklos--dependency-folders (&rest _)
  "Return a list of the current directory, if it is that of a dependency."
  (and buffer-file-name
       (string-match-p stklos-dependency-regexp buffer-file-name)
       (list (file-name-directory buffer-file-name))))

(defun stklos--join-dependent ()
  "Have Eglot serve a dependency's source with the server that was last in use."
  (when-let* (((stklos--dependency-folders))
              (dependent (seq-find (lambda (buffer)
                                     (with-current-buffer buffer
                                       (and (derived-mode-p 'stklos-mode)
                                            (bound-and-true-p eglot--managed-mode))))
                                   (buffer-list))))
    (setq stklos--dependent-workspace
          (with-current-buffer dependent (eglot--project (eglot-current-server))))))

(defun stklos--widen-root (root)
  "Return the workspace's directory if ROOT is below it, and otherwise ROOT.
`lsp-mode' would take the nearest package, or one that it remembers."
  (let* ((workspace (and root (derived-mode-p 'stklos-mode) (stklos--workspace default-directory)))
         (directory (and workspace (expand-file-name (project-root workspace)))))
    (if (and directory (file-in-directory-p root directory)) directory root)))

(defun stklos--set-up-lsp-mode ()
  "Tell `lsp-mode' of the language server."
  ;; It has no hook for choosing a root.
  (advice-add 'lsp--suggest-project-root :filter-return #'stklos--widen-root)
  (advice-add 'lsp--calculate-root :filter-return #'stklos--widen-root)
  (add-to-list 'lsp-language-id-configuration '(stklos-mode . "stklos"))
  (lsp-register-client
   (make-lsp-client
    :server-id 'stklos-lsp
    :major-modes '(stklos-mode)
    :initialization-options #'stklos--server-settings
    :library-folders-fn #'stklos--dependency-folders
    :new-connection (lsp-stdio-connection #'stklos--server-command
                                          (lambda () (stklos--find-program "stklos-lsp"))))))

(stklos--set-up-optional 'lsp-mode #'stklos--set-up-lsp-mode)

(defun stklos--hook-starts-client-p ()
  "Return non-nil if one of the mode's hooks has a language client on it."
  (seq-intersection '(eglot-ensure lsp lsp-deferred)
                    (flatten-tree (mapcar #'symbol-value
                                          '(prog-mode-hook scheme-mode-hook stklos-mode-hook)))))

(defun stklos--start-server ()
  "Start the language server according to `stklos-language-client'."
  (when (and buffer-file-name stklos-language-client (not (stklos--hook-starts-client-p)))
    (cond ((not (stklos--find-program "stklos-lsp"))
           (message "%s" (stklos--advice "stklos-lsp")))
          ((and (memq stklos-language-client '(auto lsp-mode)) (require 'lsp-mode nil t))
           (lsp-deferred))
          ((and (memq stklos-language-client '(auto eglot)) (require 'eglot nil t))
           (eglot-ensure))
          (t (message "Install Eglot or lsp-mode for STklos diagnostics and completion")))))

(defun stklos--place ()
  "Return the document and the position of point, as a request gives them."
  (cond ((bound-and-true-p eglot--managed-mode) (eglot--TextDocumentPositionParams))
        ((bound-and-true-p lsp-managed-mode) (lsp--text-document-position-params))))

(defun stklos--ask-server (command)
  "Return the language server's answer to COMMAND for the place at point."
  (stklos--request "workspace/executeCommand"
                   (list :command command :arguments (vector (stklos--place)))))

(defun stklos--request (method params)
  "Send the request METHOD with PARAMS to the server, and return its answer."
  (cond ((bound-and-true-p eglot--managed-mode)
         (eglot--signal-textDocument/didChange)
         (jsonrpc-request (eglot-current-server) (intern (concat ":" method)) params))
        ((bound-and-true-p lsp-managed-mode) (lsp-request method params))
        (t (user-error "This needs the language server: start Eglot or lsp-mode"))))

(defun stklos--uri (path)
  "Return the URI of PATH, as the buffer's client spells it."
  (cond ((bound-and-true-p eglot--managed-mode)
         (with-suppressed-warnings ((obsolete eglot--path-to-uri)) (eglot--path-to-uri path)))
        ((bound-and-true-p lsp-managed-mode) (lsp--path-to-uri path))))

(defun stklos--apply-edit (edit)
  "Carry out EDIT, which is a workspace edit from the server."
  (cond ((bound-and-true-p lsp-managed-mode) (lsp--apply-workspace-edit edit))
        ;; The Eglot of Emacs 30 needs to know which command asks.
        ((= (car (func-arity #'eglot--apply-workspace-edit)) 2)
         (apply #'eglot--apply-workspace-edit (list edit this-command)))
        (t (apply #'eglot--apply-workspace-edit (list edit)))))

(defun stklos--show (name text mode)
  "Show a read-only buffer called NAME that has TEXT in the major MODE."
  (with-current-buffer (get-buffer-create name)
    (let ((inhibit-read-only t))
      (erase-buffer)
      (save-excursion (insert text)))
    (funcall mode)
    (view-mode-enter nil #'kill-buffer)
    (display-buffer (current-buffer))))

(defun stklos-expand-macro (&optional fully)
  "Show one step of the expansion of the macro use around point.
With a prefix argument FULLY, expand the macros in the result too."
  (interactive "P")
  (stklos--show "*STklos expansion*"
                (or (stklos--ask-server
                     (if fully "stklos.expandMacroFully" "stklos.expandMacro"))
                    (user-error "There is no macro use at point"))
                #'stklos-mode))

(defun stklos-show-bytecode ()
  "Show the bytecode of the form around point."
  (interactive)
  (stklos--show "*STklos bytecode*"
                (or (stklos--ask-server "stklos.showBytecode")
                    (user-error "There is no form that compiles at point"))
                #'fundamental-mode))

(provide 'stklos-client)

;;; stklos-client.el ends here
