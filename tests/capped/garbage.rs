//! Programs that make hundreds of megabytes of garbage, and keep almost nothing alive.

/// Each with a name. `bench/memory` measures them, and the tests run them under a cap.
pub const PROGRAMS: [(&str, &str); 10] = [
    ("factorial of 20,000", "(define (f n) (if (= n 0) 1 (* n (f (- n 1))))) (f 20000)"),
    (
        "reversing 8,000 items with `append`",
        "(define (r l) (if (null? l) l (append (r (cdr l)) (list (car l))))) (r (make-list 8000 1))",
    ),
    ("`guard` in a loop", "(do ((i 0 (+ i 1))) ((= i 300000)) (guard (e (#t 1)) (raise i)))"),
    (
        "`call/cc` in a loop",
        "(define (id x) x) (do ((i 0 (+ i 1))) ((= i 1000000)) (id (list 1 (call/cc id) (call/cc id))))",
    ),
    (
        "`list` as a recursion unwinds",
        "(define-macro (many x) `(list ,@(make-list 500 x)))
         (define (f n) (if (= n 0) '(0) (let ((x (car (f (- n 1))))) (many x)))) (f 50000)",
    ),
    (
        "`apply` as a recursion unwinds",
        "(define many (make-list 1000 0))
         (define (f n) (if (= n 0) 0 (begin (f (- n 1)) (apply vector many)))) (f 50000)",
    ),
    (
        "a body with no loop and no call",
        "(define-macro (often x) `(begin ,@(make-list 12000 x)))
         (define (f) (often (make-vector 4000 0))) (f)",
    ),
    (
        "a loop of nothing but a continuation",
        "(let* ((turn 0) (again (call/cc values)))
           (set! turn (+ turn 1))
           (make-vector 4000 0)
           (if (< turn 12000) (again again)))",
    ),
    (
        "a stream whose head a `let` binds",
        "(define (from n) (cons (make-vector 100 n) (delay (from (+ n 1)))))
         (define (walk s n) (if (= n 0) 0 (walk (force (cdr s)) (- n 1))))
         (let ((head (from 0))) (+ 1 (walk head 400000)))",
    ),
    (
        "a stream whose head a finished frame held",
        "(define (from n) (cons (make-vector 100 n) (delay (from (+ n 1)))))
         (define (walk s n) (if (= n 0) 0 (walk (force (cdr s)) (- n 1))))
         (define (captured x) (call/cc values) x)
         (define (deep n) (+ 1 (if (= n 0) (walk (captured (from 0)) 400000) (deep (- n 1)))))
         (deep 100)",
    ),
];
