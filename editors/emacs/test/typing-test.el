;;; typing-test.el --- Files typed key by key, with completion and pairs on  -*- lexical-binding: t; -*-

;; Completion waits on timers and on input, which batch Emacs lacks.  So these
;; tests type into a second Emacs, on a terminal.

(require 'server)

(defvar stklos-test-typist nil "The process of the second Emacs.")
(defvar stklos-test-socket nil "Where it takes questions.")
(defvar stklos-test-keys 0 "How many keys its buffer has been sent.")

(defun stklos-test-ask (form)
  "Return the value of FORM in the buffer that the second Emacs shows."
  (server-eval-at stklos-test-socket `(with-current-buffer (window-buffer) ,form)))

(defun stklos-test-with-typist (test)
  "Call TEST while the second Emacs runs."
  ;; Compiling its packages in the background would take minutes.
  (write-region "(setq native-comp-deferred-compilation nil native-comp-jit-compilation nil)"
                nil "~/.emacs.d/early-init.el" nil 'silent)
  (let* ((stklos-test-socket (make-temp-name (expand-file-name "~/socket")))
         (process-environment (append (list "TERM=linux"
                                            (concat "STKLOS_TEST_SOCKET=" stklos-test-socket))
                                      process-environment))
         (stklos-test-typist
          (make-process :name "typist" :buffer "*stklos typist*"
                        :connection-type 'pty :noquery t
                        :command (list (expand-file-name invocation-name invocation-directory)
                                       "-nw" "--no-splash"
                                       "-l" (expand-file-name "typist.el" stklos-test-directory)))))
    (unwind-protect
        ;; A test that times out shows this buffer, which has what went to the screen.
        (with-current-buffer (process-buffer stklos-test-typist)
          (stklos-test-until (eq (server-running-p stklos-test-socket) t))
          (funcall test))
      (kill-buffer (process-buffer stklos-test-typist)))))

(defun stklos-test-start-file (client)
  "Have the second Emacs visit a new file, with CLIENT if that is not nil."
  (let ((file (concat (make-temp-name (expand-file-name "typed" stklos-test-project)) ".stk")))
    (stklos-test-ask `(typist-visit ,file ',client))
    (setq stklos-test-keys 0)
    (when client (stklos-test-until (stklos-test-ask '(typist-is-served))))))

(defun stklos-test-type (keys)
  "Type the string KEYS, and wait as a slow typist does."
  (process-send-string stklos-test-typist keys)
  (cl-incf stklos-test-keys (length (string-replace "\e" "" keys)))
  (stklos-test-until (stklos-test-ask `(typist-has-settled ,stklos-test-keys))))

(defun stklos-test-typed ()
  "Return the text of the second Emacs's buffer."
  (stklos-test-ask '(substring-no-properties (buffer-string))))

(defun stklos-test-type-file (file)
  "Type FILE with a pause after each word, and return how many lines ended in a menu."
  (let ((lines (with-temp-buffer
                 (insert-file-contents (expand-file-name file stklos-test-directory))
                 (split-string (buffer-string) "\n")))
        (menus 0))
    (dolist (line (butlast lines))
      ;; Indenting is left to the mode.
      (dolist (word (split-string (replace-regexp-in-string " " "\0 " (string-trim line)) "\0" t))
        (stklos-test-type word))
      (when (stklos-test-ask '(and company-candidates t)) (cl-incf menus))
      (stklos-test-type "\r"))
    (should (equal (split-string (stklos-test-typed) "\n") lines))
    menus))

(ert-deftest stklos-typing-a-file-gives-the-file ()
  (dolist (client '(eglot lsp-mode))
    (stklos-test-with-typist
     (lambda ()
       (stklos-test-start-file client)
       (should (> (stklos-test-type-file "../../tests/sample/traps.stk") 0))
       (stklos-test-start-file client)
       (stklos-test-type-file "../../tests/sample/demo/lib/demo/report.stk")))))

(ert-deftest stklos-typing-gives-only-an-opener-a-closer ()
  (stklos-test-with-typist
   (lambda ()
     (pcase-dolist (`(,keys . ,text)
                    '(("(f [\"a" . "(f [\"a\"])") ("(f #\\(" . "(f #\\()") ("(f #\\[" . "(f #\\[)")
                      ("(f #\\\"" . "(f #\\\")") ("(f #\\|" . "(f #\\|)") ("(f #\\)" . "(f #\\))")
                      ("#| a |#" . "#| a |#") ("(f \"(" . "(f \"(\")") ("; (\"" . "; (\"")
                      ("(f ; :)" . "(f ; :))") ("(f (\r" . "(f (\n    ))")))
       (stklos-test-start-file nil)
       (stklos-test-type keys)
       (should (equal (stklos-test-typed) text))))))

(ert-deftest stklos-typing-return-takes-a-completion-that-was-moved-to ()
  (stklos-test-with-typist
   (lambda ()
     (stklos-test-start-file 'eglot)
     (stklos-test-type "(string-app")
     (stklos-test-type "\en")
     (let ((chosen (stklos-test-ask '(substring-no-properties
                                      (nth company-selection company-candidates)))))
       (stklos-test-type "\r")
       (should (string-suffix-p (format "(%s)" chosen) (stklos-test-typed)))))))
