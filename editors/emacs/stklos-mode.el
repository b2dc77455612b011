;;; stklos-mode.el --- Major mode and REPL for STklos Scheme  -*- lexical-binding: t; -*-

;; Copyright (c) 2026 The STklos toolchain contributors

;; Author: The STklos toolchain contributors
;; Version: 0.1.0
;; Package-Requires: ((emacs "28.1"))
;; Keywords: languages, lisp
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Open a .stk file, and `stklos-mode' starts the language server
;; stklos-lsp through Eglot or `lsp-mode'.  It indents as "stklos-lsp fmt"
;; does.  `stklos-repl' starts a REPL, and `stklos-pkg' runs the package
;; manager in a compilation buffer.  `describe-mode' lists the keys.

;;; Code:

;; Given this file, `package-install-file' copies no other.  It then loads the
;; autoloads from a buffer that visits the original, so fetch the rest there.
;;;###autoload
(when (and buffer-file-name load-file-name
           (equal (file-name-nondirectory buffer-file-name) "stklos-mode.el")
           (string-suffix-p "-autoloads" (file-name-base load-file-name))
           (not (file-equal-p default-directory (file-name-directory load-file-name))))
  (dolist (file (directory-files default-directory t "\\`stklos-.*\\.el\\'"))
    (unless (string-prefix-p "stklos-mode" (file-name-nondirectory file))
      (copy-file file (file-name-directory load-file-name) t t))))

;;;###autoload (autoload 'stklos-repl "stklos-mode" "Switch to the STklos REPL." t)
;;;###autoload (autoload 'run-stklos "stklos-mode" "Switch to the STklos REPL." t)
;;;###autoload (autoload 'stklos-connect "stklos-mode" "Connect to a running STklos program." t)

(require 'scheme)
(require 'stklos-client)
(require 'stklos-compile)
(require 'stklos-debug)
(require 'stklos-eval)
(require 'stklos-font-lock)
(require 'stklos-hierarchy)
(require 'stklos-indent)
(require 'stklos-inspector)
(require 'stklos-project)
(require 'stklos-rename)
(require 'stklos-repl)
(require 'stklos-syntax)
(require 'stklos-typing)

(defvar stklos-mode-map
  (let ((map (make-sparse-keymap)))
    (define-key map (kbd "C-c C-z") #'stklos-repl)
    (define-key map (kbd "C-x C-e") #'stklos-send-last-sexp)
    (define-key map (kbd "C-M-x") #'stklos-send-definition)
    (define-key map (kbd "C-c C-e") #'stklos-send-definition)
    (define-key map (kbd "C-c C-r") #'stklos-send-region)
    (define-key map (kbd "C-c C-l") #'stklos-load-file)
    (define-key map (kbd "C-c C-i") #'stklos-inspect)
    (define-key map (kbd "C-c C-c") #'stklos-interrupt)
    (define-key map (kbd "C-c M-n") #'stklos-enter-module)
    (define-key map (kbd "C-c C-m") #'stklos-expand-macro)
    (define-key map (kbd "C-c C-d") #'stklos-show-bytecode)
    (define-key map (kbd "C-c C-b") #'stklos-pkg-build)
    (define-key map (kbd "C-c C-t") #'stklos-pkg-test)
    (define-key map (kbd "C-c M-t") #'stklos-pkg-test-at-point)
    (define-key map (kbd "C-c C-k") #'stklos-check)
    (define-key map (kbd "C-c C-p") #'stklos-pkg)
    (define-key map [menu-bar scheme] 'undefined)
    map)
  "Keymap for `stklos-mode'.")

(easy-menu-define stklos-mode-menu stklos-mode-map
  "Menu for `stklos-mode'."
  '("STklos"
    ["Switch to REPL" stklos-repl]
    ["Send Top-Level Form" stklos-send-definition]
    ["Send Region" stklos-send-region :enable mark-active]
    ["Load File" stklos-load-file]
    ["Inspect Value" stklos-inspect]
    ["Interrupt" stklos-interrupt]
    ["Enter This Module in the REPL" stklos-enter-module]
    ["Connect to a Running Program" stklos-connect]
    "--"
    ["Expand Macro" stklos-expand-macro]
    ["Show Bytecode" stklos-show-bytecode]
    ["Show Type Hierarchy" stklos-type-hierarchy]
    ["Rename File or Directory" stklos-rename-file]
    "--"
    ["Install Dependencies" stklos-pkg-install]
    ["Build" stklos-pkg-build]
    ["Test" stklos-pkg-test]
    ["Test at Point" stklos-pkg-test-at-point]
    ["Check" stklos-check]
    "--"
    ["Toggle Breakpoint" stklos-toggle-breakpoint]
    ["Debug File" stklos-debug]
    ["Debug Test at Point" stklos-debug-test-at-point]))

;;;###autoload
(define-derived-mode stklos-mode scheme-mode "STklos"
  "Major mode for editing STklos Scheme.

\\{stklos-mode-map}"
  :after-hook (stklos--start-server)
  (setq-local syntax-propertize-function #'stklos--syntax-propertize)
  (add-hook 'syntax-propertize-extend-region-functions
            #'syntax-propertize-multiline 'append t)
  (setq-local font-lock-defaults '(stklos-font-lock-keywords nil nil
                                   (("+-*/.<>=!?$%_&~^:" . "w") (?# . "w 14"))))
  (setq-local imenu-generic-expression stklos-imenu-generic-expression)
  (setq-local imenu-generic-skip-comments-and-strings t)
  (setq-local lisp-indent-function #'stklos-indent-function)
  (setq-local indent-line-function #'stklos-indent-line)
  (setq-local indent-region-function nil)
  (setq-local indent-tabs-mode nil)
  (add-hook 'after-save-hook #'stklos--forget-layouts nil t)
  (stklos--set-up-typing)
  (stklos--join-dependent))

;;;###autoload
(defun stklos-or-scheme-mode ()
  "Turn on `stklos-mode' in an STklos project, and `scheme-mode' elsewhere."
  (if (locate-dominating-file default-directory stklos--manifest)
      (stklos-mode)
    (scheme-mode)))

;;;###autoload
(defconst stklos-dependency-regexp
  (concat "/packages/v[0-9]+/sources/[^/]+-[0-9a-f]\\{24\\}/"
          "\\|/stklos/sources/[0-9][^/]*-[0-9a-f]\\{8\\}/"
          "\\|/stklos-lsp-[[:alnum:]]\\{6\\}/sources/")
  "Matches the files of the package store and of the standard library.")

;;;###autoload
(defun stklos-visit-dependency ()
  "Make a dependency's file read-only, and turn on `stklos-mode' if it is Scheme."
  ;; A library can include a file of any name, so go by how the text starts.
  (when (and (not (derived-mode-p 'stklos-mode))
             (or (derived-mode-p 'scheme-mode)
                 (save-excursion
                   (goto-char (point-min))
                   (looking-at-p "[ \t\n\f]*\\(?:[(;]\\|#[|;]\\|#![a-z]\\)"))))
    (stklos-mode))
  (setq buffer-read-only t))

;; A hook, since a file's own "mode: scheme" line would override `auto-mode-alist'.
;; It loads the package only for the files that need it.
;;;###autoload
(progn
  (defun stklos--find-file-hook ()
    "Set up the current buffer, if its file is that of a dependency."
    (when (and buffer-file-name (string-match-p stklos-dependency-regexp buffer-file-name))
      (stklos-visit-dependency)))
  (add-hook 'find-file-hook #'stklos--find-file-hook))

;;;###autoload
(progn
  (add-to-list 'auto-mode-alist '("\\.s\\(?:cm\\|ld\\)\\'" . stklos-or-scheme-mode))
  (add-to-list 'auto-mode-alist '("\\.stk\\'" . stklos-mode))
  (add-to-list 'auto-mode-alist '("/\\.?stklosrc\\'" . stklos-mode))
  (add-to-list 'interpreter-mode-alist '("stklos\\(?:-script\\)?" . stklos-mode)))

(provide 'stklos-mode)

;;; stklos-mode.el ends here
