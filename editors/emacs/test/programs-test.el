;;; programs-test.el --- The REPL and compilation buffers  -*- lexical-binding: t; -*-

(defun stklos-test-repl-shows (text)
  "Wait until the REPL's buffer has TEXT."
  (with-current-buffer "*stklos*"
    (stklos-test-until (string-search text (stklos-test-text)))))

(defun stklos-test-press (keys)
  "Run the command that KEYS are bound to."
  (call-interactively (key-binding (kbd keys))))

(ert-deftest stklos-repl-takes-forms-regions-and-files ()
  (stklos-test-with-file "a \"quoted\\\" name.stk"
      "(import (acme tally))\n(define (twice x)\n\t(* 2 x))\n(twice 2100) (twice 617)\n"
    (stklos-test-goto "(* 2")
    (stklos-test-press "C-M-x")
    (search-forward "2100)")
    (stklos-test-press "C-x C-e")
    (stklos-test-repl-shows "4200")
    (stklos-send-region (point) (point-max))
    (stklos-test-repl-shows "1234")
    (stklos-test-press "C-c C-l")
    (stklos--send (format "(tally (list \"é\" (string-length \"%s\")))" (make-string 9000 ?x)))
    (stklos-test-repl-shows "((\"é\" . 1) (9000 . 1))")
    (stklos-test-press "C-c C-z")
    (should (derived-mode-p 'stklos-repl-mode))
    (stklos-test-until (looking-back "^stklos> " nil))
    (insert "(twice 4444)")
    (stklos-test-press "RET")
    (stklos-test-repl-shows "8888")))

(ert-deftest stklos-repl-survives-an-interrupt ()
  (stklos-test-visiting "bin/demo.stk"
    (stklos--send "(begin (display (* 3 111)) (flush-output-port) (let loop () (loop)))")
    (stklos-test-repl-shows "333")
    (with-current-buffer "*stklos*"
      (stklos-test-press "C-c C-c")
      (stklos-test-until (string-match-p "333\\(.\\|\n\\)*stklos> " (stklos-test-text))))
    (stklos--send "(* 7 111)")
    (stklos-test-repl-shows "777")))

(defun stklos-test-compile (keys)
  "Press KEYS, and return the compilation's buffer and its last message."
  (let* (outcome
         (compilation-finish-functions
          (list (lambda (buffer message) (setq outcome (cons buffer message))))))
    (stklos-test-press keys)
    (stklos-test-until outcome)))

(ert-deftest stklos-pkg-runs-the-tests ()
  (stklos-test-visiting "lib/demo/report.stk"
    (pcase-let ((`(,buffer . ,message) (stklos-test-compile "C-c C-t")))
      (should (string-search "1 passed, 0 failed" (stklos-test-text buffer)))
      (should (equal message "finished\n")))))

(ert-deftest stklos-errors-can-be-followed ()
  (dolist (keys '("C-c C-b" "C-c C-k"))
    (stklos-test-with-file "lib/demo/broken.stk"
        "(define-library (demo broken)\n  (import (scheme base))\n  (begin \"é\"\t(if)))\n"
      (goto-char (point-min))
      (let ((source (current-buffer)))
        (set-buffer (car (stklos-test-compile keys)))
        (next-error)
        (with-current-buffer next-error-last-buffer
          (goto-char (window-start (get-buffer-window)))
          (should (looking-at-p "error")))
        (set-buffer (window-buffer))
        (should (eq (current-buffer) source))
        (should (looking-at-p "(if)"))))))
