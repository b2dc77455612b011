;;; package-test.el --- The package's files, and the ways to install them  -*- lexical-binding: t; -*-

(require 'checkdoc)
(require 'package-lint)

(defconst stklos-test-package (file-name-directory stklos-test-source))
(defconst stklos-test-sources (directory-files stklos-test-package t "\\`stklos-.*\\.el\\'"))

(defun stklos-test-emacs (home &rest forms)
  "Evaluate FORMS in a new Emacs whose home is HOME, and return what they print."
  (make-directory home t)
  (with-temp-buffer
    (let* ((process-environment (cons (concat "HOME=" (expand-file-name home)) process-environment))
           (status (call-process (expand-file-name invocation-name invocation-directory) nil t nil
                                 "-Q" "--batch" "--eval" (prin1-to-string `(progn ,@forms)))))
      (should (equal (list status (buffer-string)) (list 0 (buffer-string))))
      (buffer-string))))

(ert-deftest stklos-compiles-without-warnings ()
  ;; Each in an Emacs of its own, where no other file hides a missing declaration.
  (dolist (file stklos-test-sources)
    (should (equal "" (stklos-test-emacs
                       "~/compiling"
                       `(push ,stklos-test-package load-path)
                       '(setq byte-compile-dest-file-function
                              (lambda (_) (expand-file-name "~/compiled.elc")))
                       `(byte-compile-file ,file))))))

(ert-deftest stklos-passes-checkdoc ()
  (let* (faults
         (checkdoc-autofix-flag 'never)
         (checkdoc-create-error-function (lambda (text &rest _) (push text faults) nil)))
    (dolist (file stklos-test-sources)
      (stklos-test-visiting file
        (checkdoc-current-buffer t)))
    (should-not faults)))

(ert-deftest stklos-passes-package-lint ()
  (let ((package-lint-main-file stklos-test-source)
        (excused (rx (or "Homepage or URL header"
                         ;; Debian 12's package-lint is older than Emacs 28.
                         "uninstallable in all released Emacs versions"))))
    (dolist (file stklos-test-sources)
      (stklos-test-visiting file
        (should (equal (list file)
                       (cons file (seq-remove (lambda (fault) (string-match-p excused (nth 3 fault)))
                                              (package-lint-buffer)))))))))

(ert-deftest stklos-keeps-the-name-run-stklos ()
  (require 'stklos-mode)
  (should (eq (indirect-function 'run-stklos) (indirect-function 'stklos-repl))))

(defconst stklos-test-probe
  '(progn (setq stklos-language-client nil)
          (princ (and (commandp 'stklos-repl) (commandp 'run-stklos)))
          (find-file "~/a.stk")
          (insert "(when a\nb)")
          (indent-for-tab-command)
          (princ (list major-mode (current-indentation))))
  "Prints \"t(stklos-mode 2)\" where the package works.")

(defun stklos-test-release-tar ()
  "Make the package of a release, and return its file."
  (car (process-lines (expand-file-name "../../release/emacs-package" stklos-test-package)
                      (expand-file-name "~"))))

(ert-deftest stklos-installs-from-its-main-file-its-folder-or-a-release ()
  (dolist (source (list stklos-test-source stklos-test-package (stklos-test-release-tar)))
    (let ((home (make-temp-file (expand-file-name "~/installing") t)))
      (stklos-test-emacs home `(package-install-file ,source))
      (should (equal (stklos-test-emacs home '(package-initialize) stklos-test-probe)
                     "t(stklos-mode 2)"))
      (dolist (file stklos-test-sources)
        (should (file-expand-wildcards
                 (format "%s/.emacs.d/elpa/*/%sc" home (file-name-nondirectory file))))))))

(ert-deftest stklos-loads-from-the-load-path ()
  (should (equal (stklos-test-emacs "~/requiring" `(push ,stklos-test-package load-path)
                                    '(require 'stklos-mode) stklos-test-probe)
                 "t(stklos-mode 2)")))
