;;; The library that command.stk carries.

(define-library (carried)
  (import (scheme base))
  (export answer)
  (begin (define answer 42)))
