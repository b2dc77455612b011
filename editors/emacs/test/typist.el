;;; typist.el --- Sets up the Emacs into which typing-test.el types  -*- lexical-binding: t; -*-

(require 'company)
(require 'eglot)
(require 'lsp-mode)

(setq company-idle-delay 0.001
      create-lockfiles nil
      lsp-auto-guess-root t
      lsp-client-packages nil
      lsp-enable-snippet nil
      server-name (getenv "STKLOS_TEST_SOCKET")
      stklos-bin-directory (getenv "STKLOS_BIN"))
(electric-pair-mode)
(add-hook 'stklos-mode-hook #'company-mode)

(defvar typist-keys 0 "How many keys have had their effect.")
(add-hook 'post-command-hook (lambda () (when this-command (cl-incf typist-keys))) 90)

(defun typist-visit (file client)
  "Visit FILE, which is new, with CLIENT."
  (setq stklos-language-client client)
  (find-file file)
  (run-hooks 'post-command-hook)
  (setq typist-keys 0))

(defun typist-is-served ()
  "Return t if a server serves the buffer."
  (and (or eglot--managed-mode lsp-managed-mode) t))

(defun typist-has-settled (keys)
  "Return t if KEYS keys have come, and company has had its turn."
  (and (>= typist-keys keys)
       (not (memq company-timer timer-list))
       (not (eq company-idle-delay 'now))))

;; Not before start-up has ended, which would put another buffer in the window.
(add-hook 'window-setup-hook #'server-start)
