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
  (format "Cannot find %s: install a release of the STklos toolchain, or run \
\"cargo install --locked --path .\" in a checkout.  If it is installed, set stklos-bin-directory" name))

(defun stklos--program (name)
  "Return the file of the program NAME, or say how to install it."
  (or (stklos--find-program name) (user-error "%s" (stklos--advice name))))

(defun stklos--package-root (directory)
  "Return the directory of the nearest manifest above DIRECTORY, or nil.
A package that \"stklos-pkg vendor\" has copied does not count."
  (locate-dominating-file
   directory
   (lambda (parent)
     (and (file-exists-p (expand-file-name stklos--manifest parent))
          (not (file-exists-p (expand-file-name ".stklos-vendored" parent)))))))

(defun stklos--root ()
  "Return the directory of the nearest manifest, or else the current one."
  (or (stklos--package-root default-directory) default-directory))

(defun stklos--outer-manifests (root)
  "Return the manifests above the directory ROOT, each with its time of change."
  (when-let* ((parent (file-name-directory (directory-file-name (expand-file-name root))))
              ((not (file-equal-p parent root)))
              (outer (stklos--package-root parent))
              (manifest (expand-file-name stklos--manifest outer)))
    (cons (cons manifest (file-attribute-modification-time (file-attributes manifest)))
          (stklos--outer-manifests outer))))

(defun stklos--ask-for-root (root)
  "Return the root that the package manager gives for the package in ROOT, or nil."
  (with-temp-buffer
    (setq default-directory root)
    (when-let* ((program (stklos--find-program "stklos-pkg"))
                ((eql 0 (process-file program nil '(t nil) nil "members"))))
      (goto-char (point-min))
      (file-name-as-directory (expand-file-name (buffer-substring (point) (line-end-position)))))))

(defvar stklos--shared-roots (make-hash-table :test #'equal)
  "What `stklos--shared-root' has found, by a package and the manifests above it.")

(defun stklos--shared-root (root)
  "Return the root of the `[workspace]' that has the package in ROOT, or else ROOT."
  (or (when-let* ((outer (stklos--outer-manifests root))
                  (key (cons root outer)))
        (or (gethash key stklos--shared-roots)
            (puthash key (stklos--ask-for-root root) stklos--shared-roots)))
      root))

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
It is the nearest package, or the `[workspace]' that has that as a member,
except when Eglot asks what a server covers."
  (if (and (bound-and-true-p eglot-lsp-context) (derived-mode-p 'stklos-mode))
      (or stklos--dependent-workspace (stklos--workspace directory))
    (when-let* ((root (stklos--package-root directory)))
      (stklos--project-at (stklos--shared-root root)))))

(cl-defmethod project-root ((project (head stklos)))
  "Return the directory of PROJECT's manifest."
  (cdr project))

(cl-defmethod project-ignores ((_project (head stklos)) _directory)
  "Return the usual patterns to ignore, and that of compiled files."
  (cons ".stklos/" (cl-call-next-method)))

(add-hook 'project-find-functions #'stklos-find-project)

(provide 'stklos-project)

;;; stklos-project.el ends here
