//! Calls that type inference finds must fail, and those that it must leave alone.

use super::{check, findings, fixture, project, quiet, says, shown};

const RECORDS: &str = "(define-record-type <user> (make-user name) user? (name user-name))
                       (define-record-type <post> (make-post title) post? (title post-title))";

#[track_caller]
fn refuses(description: &str, argument: &str) {
    check(description, &[&format!("wrong-argument-type {argument}")]);
}

#[test]
fn a_value_keeps_its_type_through_variables_and_calls() {
    refuses("(let ((s \"a\")) (display (+ s 1)))", "s");
    refuses("(define (label xs) (string-append \"n=\" (length xs)))", "(length xs)");
    refuses("(define (f x) (car (size x))) (define (size x) (string-length x))", "(size x)");
    refuses("(define limit 10) (display (string-length limit))", "limit");
    refuses("(define (f . rest) (+ rest 1))", "rest");
    refuses("(define (f x) (display (car x)) (+ x 1))", "x");
}

#[test]
fn a_parameter_needs_what_its_uses_need() {
    refuses("(define (clip text n) (substring text 0 n)) (display (clip 3 \"hello\"))", "3");
    refuses("(define (f x) (g x)) (define (g x) (car x)) (display (f 5))", "5");
    let count =
        "(define (count xs) (let loop ((xs xs) (n 0)) (if (null? xs) n (loop (cdr xs) (+ n 1)))))";
    refuses(&format!("{count} (display (count \"abc\"))"), "\"abc\"");
    quiet(&format!("{count} (display (count '())) (display (count '(1)))"));
    let either = "(define f (case-lambda ((x) (car x)) ((x y) (+ x y))))";
    refuses(&format!("{either} (display (f 1 2)) (display (f 3))"), "3");
}

#[test]
fn a_test_narrows_each_branch() {
    refuses("(define (f x) (if (string? x) (car x) 0))", "x");
    refuses("(define (f x) (if (not x) (string-length x) 0))", "x");
    refuses("(define (f x) (cond ((null? x) (cdr x)) (else 0)))", "x");
    let size = "(define (size x) (if (string? x) (string-length x) (vector-length x)))";
    quiet(&format!("{size} (display (size \"a\")) (display (size #(1)))"));
    refuses(&format!("{size} (display (size 7))"), "7");
    check("(let ((x 1)) (when (string? x) (car x)))", &["impossible-test (string? x)"]);
    let text = "(define (text? x) (or (string? x) (symbol? x)))";
    refuses(&format!("{text} (define (f x) (if (text? x) (+ x 1) 0))"), "x");
    refuses("(define (f x) (assume (string? x)) (car x))", "x");
    refuses("(define (f x) (case x ((a b) (car x)) (else 0)))", "x");
}

#[test]
fn each_record_type_is_apart() {
    refuses(&format!("{RECORDS} (let ((u (make-user 1))) (display (post-title u)))"), "u");
    refuses(&format!("{RECORDS} (define (f x) (and (user? x) (post-title x)))"), "x");
    quiet(&format!("{RECORDS} (define (f x) (if (user? x) (user-name x) (post-title x)))"));
    says(
        &format!("{RECORDS} (display (user-name (make-post 1)))"),
        "`user-name` expects a record of type `<user>` as argument 1, but is given a record of type `<post>`",
    );
}

#[test]
fn callees_callbacks_and_indexes() {
    check("(define (f xs) (let ((n (length xs))) (n)))", &["not-a-procedure n"]);
    check("(define (twice f) (f (f 1))) (display (twice cons))", &["callback-arity cons"]);
    check("(let ((v (make-vector 2 0))) (vector-set! v 2 1) v)", &["index-out-of-range 2"]);
    check(
        "(let ((v #(1 2))) (display (vector-ref v (vector-length v))))",
        &["index-out-of-range (vector-length v)"],
    );
    quiet("(let ((v (vector 1 2))) (display (vector-ref v 1)))");
}

#[test]
fn types_cross_libraries_and_macros() {
    let library = ";;- text.sld
        (define-library (text) (import (scheme base)) (export clip shout) (begin
          (define (cut text n) (substring text 0 n))
          (define (clip text n) (cut text n))
          (define-syntax shout (syntax-rules () ((_ text) (string-append text \"!\"))))))";
    refuses(&format!("(import (text)) (display (clip 3 \"a\"))\n{library}"), "3");
    refuses(&format!("(import (text)) (display (car (shout \"a\")))\n{library}"), "(shout \"a\")");
}

#[test]
fn a_finding_shows_where_each_side_got_its_type() {
    let mut fixture =
        fixture("(define (head x) (car x)) (let ((n (length (read)))) (display (head n)))");
    let [finding] = &findings(&mut fixture)[..] else { panic!("not one finding") };
    let notes =
        finding.related.iter().map(|(span, note)| format!("{}: {note}", fixture.text(*span)));
    assert_eq!(
        notes.collect::<Vec<_>>(),
        ["(length (read)): this makes it an exact integer", "(car x): this needs a pair"]
    );
}

#[test]
fn what_may_succeed_is_not_reported() {
    for program in [
        "(let ((x \"a\")) (set! x 1) (display (+ x 1)))",
        "(define x \"a\") (define (reset) (set!\n  x 1)) (reset) (display (+ x 1))",
        "(define (f x) (car x)) (set! f display) (f 1)",
        "(define (f x k) (when (number? x) (k 0)) (car x)) (call/cc (lambda (k) (f 1 k)))",
        "(define (f x) (call/cc (lambda (k) (unless (pair? x) (k 0)) (car x)))) (display (f 1))",
        "(define (f x) (guard (e (#t 0)) (display (car x)))) (display (f 1))",
        "(define (f x) (lambda () (car x))) (display (f 1))",
        "(define (f x n) (if (= n 0) (car x) (f (list x) 0))) (display (f 1 1))",
        "(let loop ((x 1) (n 0)) (when (> n 0) (display (car x))) (when (< n 1) (loop '(1) 1)))",
        "(define (f x) (when (number? x) (exit 0)) (car x)) (f 1)",
        "(let loop ((open '())) (if (read) (loop (cons 1 open)) (display (car open))))",
        "(let loop ((open '())) (if (read) (loop (cons 1 open)) (lambda () (car open))))",
        "(define (f) (string-append \"a\" \"b\")) (display (f)) (define string-append string)",
        "(define (f) (length '(1))) (display (f)) (define (length x) (string-length x))",
        "(define hook #f) (define (run) (hook)) (run)",
        "(define (f x) (car x)) (eval '(define (f x) x)) (display (f 1))",
        "(define (f x) (or (assq x '((a))) 0)) (display (car (f 'a)))",
    ] {
        let mut found = shown(fixture(program));
        found.retain(|it| !it.starts_with("shadow"));
        assert_eq!(found, [""; 0], "in {program}");
    }
}

#[test]
fn pairs_lists_and_vectors_have_their_elements() {
    refuses("(let ((xs (list 1 2))) (display (string-length (cadr xs))))", "(cadr xs)");
    refuses("(let ((v (vector 'a 'b))) (display (+ 1 (vector-ref v 0))))", "(vector-ref v 0)");
    refuses("(define (f s) (+ 1 (car (string->list s))))", "(car (string->list s))");
    refuses("(define (f k) (car (cdr (assq k '((a . 1))))))", "(cdr (assq k '((a . 1))))");
    refuses("(define (f xs) (append (length xs) xs))", "(length xs)");
    refuses("(define (f k t) (cond ((assq k t) => string-length) (else 0)))", "string-length");
    refuses("(display (length (cons 1 2)))", "(cons 1 2)");
    refuses("(display (list->string (list \"a\")))", "(list \"a\")");
    says(
        "(define (f p) (+ 1 (cadr p))) (display (f (list 1 \"a\")))",
        "`f` expects a number as the `cadr` of argument 1, but is given a string",
    );
    refuses(
        &format!("{RECORDS} (display (car (user-name (make-user 1))))"),
        "(user-name (make-user 1))",
    );
}

#[test]
fn contents_are_forgotten_once_they_may_have_changed() {
    for body in [
        "(set-car! p \"a\") (string-length (car p))",
        "(change! p) (string-length (car p))",
        "(any-code) (string-length (car p))",
        "(let ((alias (cons p 0))) (change! (car alias)) (string-length (car p)))",
        "(lambda () (string-length (car p)))",
        "(when (any-code) (change! p)) (string-length (car p))",
        "(do ((i 0 (+ i 1))) ((= i 2)) (when (= i 1) (string-length (car p))) (change! p))",
        "(for-each change! (list p)) (string-length (car p))",
        "(string-length (caar (list p (change! p))))",
        "(string-length (caar (map (lambda (it) (change! it) it) (list p))))",
        "(string-length (caar (filter change! (list p))))",
        "((lambda (q) (change! q) (string-length (car q))) p)",
        "(display (+ (car p) (begin (change! p) 1))) (string-length (car p))",
    ] {
        quiet(&format!(
            "(define (change! p) (set-car! p \"a\"))
             (define (f any-code) (any-code) (let ((p (list 1))) {body}))"
        ));
    }
    refuses("(define (f g) (let ((p '(1))) (g) (string-length (car p))))", "(car p)");
}

#[test]
fn a_callback_is_checked_against_what_it_is_given() {
    says(
        "(define (total items) (fold (lambda (sum item) (+ sum (cdr item))) 0 items))",
        "`fold` calls this with a fixnum as argument 2, but it expects a pair",
    );
    refuses("(display (sort (list \"a\" \"b\") <))", "<");
    refuses("(define (f xs) (apply string-append (map length xs)))", "string-append");
    refuses("(define (f xs) (string-length (car (map length xs))))", "(car (map length xs))");
    refuses("(define (names xs) (map symbol->string xs)) (display (names '(1)))", "'(1)");
    refuses("(define (with-one f) (f 1)) (display (with-one string-length))", "string-length");
    quiet("(display (map car '())) (display (map + '() 5))");
    quiet("(display (fold (lambda (x best) (if best (max x best) x)) #f (list 1 2)))");
}

#[test]
fn values_are_counted() {
    check("(receive (a b) (length '(1)) (display (list a b)))", &["wrong-value-count (a b)"]);
    says(
        "(define (two) (values 1 2)) (let-values (((a) (two))) (display a))",
        "this expects 1 value, but is given 2 values",
    );
    check(
        "(define-values (a b) (values 1 2 3)) (display (list a b))",
        &["wrong-value-count (define-values (a b) (values 1 2 3))"],
    );
    refuses("(receive (a b) (values 1 \"b\") (display (+ a b)))", "b");
    quiet(
        "(define (two) (values 1 \"b\")) (display (+ 1 (two))) (receive (a . b) (two) (cons a b))",
    );
    quiet("(define (f g) (receive (a b) (if (g) (g) 1) (cons a b)))");
}

#[test]
fn optional_and_keyword_parameters_need_what_their_uses_need() {
    let pad = "(define (pad :optional (n 1) :key (with #\\a)) (make-string n with))";
    refuses(&format!("{pad} (display (pad \"n\"))"), "\"n\"");
    refuses(&format!("{pad} (display (pad 1 :with \"x\"))"), "\"x\"");
    refuses(&format!("{pad} (display (pad :with 5))"), "5");
    quiet(&format!("{pad} (display (pad)) (display (pad :with #\\b))"));
}

#[test]
fn structures_classes_and_ports_are_apart() {
    let tree = "(define-struct tree kind)";
    refuses(&format!("{RECORDS} {tree} (display (user-name (make-tree 1)))"), "(make-tree 1)");
    refuses(&format!("{RECORDS} {tree} (display (tree-kind (make-user 1)))"), "(make-user 1)");
    quiet(&format!(
        "{tree} (define oak (make-struct-type 'oak tree '())) (display (tree-kind (make-struct oak)))"
    ));
    says(
        "(define-class <shape> () ()) (display (car (make <shape>)))",
        "`car` expects a pair as argument 1, but is given an instance of `<shape>`",
    );
    refuses("(display (read-char (open-output-string)))", "(open-output-string)");
}

#[test]
fn an_assigned_variable_has_all_that_it_is_given() {
    refuses("(let ((n 0)) (for-each (lambda (_) (set! n (+ n 1))) (read)) (car n))", "n");
    refuses("(let ((x \"a\")) (set! x 1) (display (string-length x)))", "x");
    refuses("(define n 0) (define (bump!) (set! n (+ n 1))) (define (f) (car n))", "n");
    refuses("(do ((i 0 (+ i 1))) ((= i 3)) (display (string-length i)))", "i");
    quiet("(let* ((x 1) (reset (lambda () (set! x \"a\")))) (reset) (display (string-length x)))");
    quiet("(define (f x) (when (number? x) (set! x (list x))) (car x)) (display (f 1))");
    quiet(
        "(define n 0) (define (bump!) (set! n (+ n 1))) (define (f) (car n))
         (define-syntax store! (syntax-rules () ((_ x) (set! n x))))",
    );
}

#[test]
fn a_procedure_or_a_loop_is_checked_against_itself() {
    refuses(
        "(let loop ((i 0) (all '())) (if (< i 3) (loop (cons i all) all) all))",
        "(cons i all)",
    );
    refuses("(define (f) (define (a) (b 1)) (define (b x) (car x)) (a))", "1");
    refuses("(define (f s n) (if (> n (string-length s)) s (f n s)))", "n");
}

#[test]
fn a_definition_that_hides_a_built_in_counts_from_where_it_stands() {
    let found = shown(fixture("(define (reverse s) (string-length s)) (display (reverse '(1)))"));
    assert!(found.contains(&"wrong-argument-type '(1)".to_owned()), "{found:?}");
}

#[test]
fn a_fault_is_reported_once_and_where_it_is() {
    refuses("(define (f x) (if (string? x) (string-append x 1) x)) (display (f \"a\"))", "1");
    refuses("(do ((i \"0\" (+ i 1))) ((= i 3)) (newline))", "\"0\"");
    refuses("(define (g x) (+ x (string-length x)))", "x");
    says(
        "(define (f xs) (sort < xs))",
        "`sort` expects a list or a vector as argument 1, but is given a procedure of at least 1 \
         argument | arguments 1 and 2 may be swapped",
    );
}

#[test]
fn a_test_that_is_not_understood_may_protect_a_call() {
    quiet(
        "(define v #(1 2 3)) (define i 3) (display (if (< i (vector-length v)) (vector-ref v i) 0))",
    );
    quiet("(define s \"\") (display (if (string=? s \"\") 0 (string-ref s 0)))");
    quiet("(define xs '(1 2)) (display (if (>= (length xs) 3) (caddr xs) 0))");
    quiet("(let ((x 1)) (display (if (is-a? x <string>) (string-length x) x)))");
    quiet("(define size 10) (when (string? size) (error \"no\"))");
    refuses("(let ((n (length (read)))) (display (if (> n 0) (string-length n) 0)))", "n");
}

#[test]
fn a_computed_load_may_replace_any_definition() {
    quiet("(define port 'unset) (define (hook) #f) (load (read)) (display (+ port (hook)))");
}

#[test]
fn an_index_is_checked_where_the_length_is_known() {
    check("(display (string-ref \"abc\" 3))", &["index-out-of-range 3"]);
    check("(display (substring \"abc\" 0 4))", &["index-out-of-range 4"]);
    check("(display (list-ref (list 1 2) 2))", &["index-out-of-range 2"]);
    check(
        "(define (f v) (let ((n (vector-length v))) (vector-ref v n)))",
        &["index-out-of-range n"],
    );
    quiet("(define (f v w) (vector-ref v (vector-length w))) (display (substring \"abc\" 0 3))");
}

#[test]
fn a_test_that_never_holds_is_reported() {
    says(
        "(define (f s) (if (equal? (string-ref s 0) \"a\") 1 2))",
        "this test never holds, since `(string-ref s 0)` is a character and `\"a\"` is a string",
    );
    check("(define (f x) (display (car x)) (if (null? x) 0 1))", &["impossible-test (null? x)"]);
    quiet("(define (debug? _) #f) (define (f x) (when (debug? x) (display x)))");
    quiet("(display (vector? (list 1)))");
}

#[test]
fn a_macro_is_blamed_on_its_use() {
    let shout = "(define-syntax shout (syntax-rules () ((_ x) (string-append x \"!\"))))";
    refuses(&format!("{shout} (display (shout 5))"), "5");
    says(
        &format!("{shout} (define (f xs) (shout (length xs)))"),
        "`shout` uses `string-append`, which expects a string as argument 1, but is given an exact integer",
    );
    let careful = "(define-syntax head (syntax-rules () ((_ ok? x) (if (ok? x) (car x) #f))))";
    quiet(&format!("{careful} (define (f ok?) (head ok? 5))"));
}

#[test]
fn past_the_budget_a_value_is_unknown() {
    let program =
        |count| format!("(define (f) (let ((s \"a\")) {} (+ s 1)))", "(display s) ".repeat(count));
    refuses(&program(1000), "s");
    quiet(&program(40_000));
}

#[test]
fn a_call_that_a_macro_hands_back_is_still_the_users() {
    let identity = "(define-syntax same (syntax-rules () ((_ x) x)))";
    check(&format!("{identity} (display (same (car)))"), &["wrong-argument-count (car)"]);
}

#[test]
fn what_only_may_fail_is_reported_on_request() {
    let strictly = |description| shown(project(description, "unchecked-result = 'warn'"));
    for (description, argument) in [
        ("(define (f k t) (cdr (assq k t)))", "(assq k t)"),
        ("(define (f k t) (cdr (assoc k t)))", "(assoc k t)"),
        ("(define (bonus n) (if (> n 5) 10)) (define (f n) (* 2 (bonus n)))", "(bonus n)"),
        ("(define (f) (let ((line (read-line))) (string-length line)))", "line"),
        ("(define (f s) (+ 1 (string->number s)))", "(string->number s)"),
    ] {
        quiet(description);
        assert_eq!(strictly(description), [format!("unchecked-result {argument}")]);
    }
    for description in [
        "(define (f k t) (let ((found (assq k t))) (and found (cdr found))))",
        "(define (f) (let ((line (read-line))) (if (eof-object? line) 0 (string-length line))))",
        "(define (f x) (if (string? x) 0 (car x)))",
    ] {
        assert_eq!(strictly(description), [""; 0]);
    }
}

#[test]
fn a_list_from_a_primitive_has_elements_of_a_type() {
    for list in ["(command-line)", "(argv)", "(load-path)", "(decompose-file-name \"a/b\")"] {
        refuses(&format!("(display (string-length (cdr {list})))"), &format!("(cdr {list})"));
        refuses(&format!("(display (+ 1 (cadr {list})))"), &format!("(cadr {list})"));
        quiet(&format!("(display (string-length (cadr {list})))"));
    }
    let entry = "(car (get-environment-variables))";
    refuses(&format!("(display (string-length {entry}))"), entry);
    let keys = "(cdr (hash-table-keys table))";
    refuses(&format!("(define (f table) (string-length {keys}))"), keys);
}
