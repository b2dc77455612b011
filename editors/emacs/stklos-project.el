;;; stklos-project.el --- Find STklos programs and projects  -*- lexical-binding: t; -*-

;; Copyright (c) 2026 The STklos toolchain contributors
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Where the toolchain's programs are, and which project a file is in.

;;; Code:

(require 'cl-lib)
(require 'project)
(require 'subr-x)

(defgroup stklos nil
  "Editing and running STklos Scheme."
  :group 'scheme
  :prefix "stklos-")

(defcustom stklos-bin-directory nil
  "Where the toolchain's programs are, if not in a usual place.
The usual places are the variable `exec-path' and Cargo's bin directory."
  :type '(choice (const :tag "Search" nil) directory))

(defconst stklos--manifest "stklos.toml")

(defun stklos--find-program (name)
  "Return the file of the toolchain's program NAME, or nil."
  (if (file-remote-p default-directory)
      (executable-find name t)
    (let* ((cargo (expand-file-name "bin" (or (getenv "CARGO_HOME") "~/.cargo")))
           (exec-path (append (and stklos-bin-directory (list stklos-bin-directory))
                              exec-path
                              (list cargo))))
      (executable-find name))))

(defun stklos--advice (name)
  "Return a message on how to install the missing program NAME."
  (format "Cannot find %s: run \"cargo install --locked --path .\" in a \
checkout of the STklos toolchain, or set stklos-bin-directory" name))

(defun stklos--program (name)
  "Return the file of the program NAME, or say how to install it."
  (or (stklos--find-program name) (user-error "%s" (stklos--advice name))))

(defun stklos--root ()
  "Return the directory of the nearest manifest, or else the current one."
  (or (locate-dominating-file default-directory stklos--manifest)
      default-directory))

(defun stklos--project-at (root)
  "Return the project whose directory is ROOT."
  (let ((repository (project-try-vc root)))
    ;; Version control knows better which files belong.
    (if (and repository (file-equal-p (project-root repository) root))
        repository
      (cons 'stklos root))))

(defun stklos--workspace (directory)
  "Return the project that one language server covers for DIRECTORY, or nil.
It is the whole repository, so that a rename reaches every package in it.
Outside a repository, it is that of the outermost manifest."
  (let ((repository (project-try-vc directory)) outermost)
    ;; Some keep their home directory in version control, for its dotfiles.
    (if (and repository (not (file-equal-p (project-root repository) "~")))
        repository
      (locate-dominating-file directory
                              (lambda (parent)
                                (when (file-exists-p (expand-file-name stklos--manifest parent))
                                  (setq outermost parent))
                                nil))
      (and outermost (stklos--project-at (file-name-as-directory outermost))))))

(defvar-local stklos--dependent-workspace nil
  "In the source of a dependency, the workspace from which it was reached.")

(defun stklos-find-project (directory)
  "Return the STklos project that DIRECTORY is in, or nil.
It is the nearest package, except when Eglot asks what a server covers."
  (if (and (bound-and-true-p eglot-lsp-context) (derived-mode-p 'stklos-mode))
      (or stklos--dependent-workspace (stklos--workspace directory))
    (when-let* ((root (locate-dominating-file directory stklos--manifest)))
      (stklos--project-at root))))

(cl-defmethod project-root ((project (head stklos)))
  "Return the directory of PROJECT's manifest."
  (cdr project))

(cl-defmethod project-ignores ((_project (head stklos)) _directory)
  "Return the usual patterns to ignore, and that of compiled files."
  (cons ".stklos/" (cl-call-next-method)))

(add-hook 'project-find-functions #'stklos-find-project)

(provide 'stklos-project)

;;; stklos-project.el ends here
