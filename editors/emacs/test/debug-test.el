;;; debug-test.el --- Debugging with dap-mode  -*- lexical-binding: t; -*-

(defun stklos-test-stopped-line ()
  "Return the line of the frame at which the debugger has stopped, or nil."
  (when-let* ((session (dap--cur-session))
              (frame (dap--debug-session-active-frame session)))
    (gethash "line" frame)))

(defun stklos-test-shows-local (text)
  "Return non-nil if the debugger's window of variables has TEXT."
  (and (get-buffer "*dap-ui-locals*")
       (string-search text (stklos-test-text "*dap-ui-locals*"))))

(ert-deftest stklos-debugs-with-dap-mode ()
  (stklos-test-with-file "taxes.stk" "(define (with-tax price)
  (display \"adding\")
  (* price 6/5))
(display (with-tax 100))
"
    (stklos-test-goto "(display \"adding")
    (stklos-toggle-breakpoint)
    (stklos-debug)
    (stklos-test-until (eql (stklos-test-stopped-line) 2))
    (stklos-test-until (stklos-test-shows-local "price: 100"))
    (call-interactively #'dap-next)
    (stklos-test-until (eql (stklos-test-stopped-line) 3))
    (let ((session (dap--cur-session)))
      (call-interactively #'dap-continue)
      (stklos-test-until
       (string-search "120" (stklos-test-text (dap--debug-session-output-buffer session))))
      (stklos-test-until (not (dap--session-running session))))))

(ert-deftest stklos-debugs-the-test-at-point ()
  (stklos-test-with-file "tests/doubles.stk" "(import (srfi 64))
(define (twice n)
  (* 2 n))
(test-group \"twice\"
  (test-eqv \"é\" 2 (twice 1)) (test-eqv \"second\" 5 (twice 2)))
"
    (stklos-test-goto "(* 2")
    (should (equal (cadr (should-error (stklos-debug-test-at-point) :type 'user-error))
                   "There is no test at point"))
    (should (equal (stklos-toggle-breakpoint) "Breakpoint set"))
    (stklos-test-goto "second")
    (stklos-debug-test-at-point)
    (stklos-test-until (stklos-test-shows-local "n: 2"))
    (let ((session (dap--cur-session)))
      (call-interactively #'dap-continue)
      (stklos-test-until
       (string-search "FAIL twice / second"
                      (stklos-test-text (dap--debug-session-output-buffer session))))
      (stklos-test-until (not (dap--session-running session))))))
