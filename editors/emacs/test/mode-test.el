;;; mode-test.el --- The mode, its syntax and its indentation  -*- lexical-binding: t; -*-

(require 'imenu)
(require 'stklos-mode)

(ert-deftest stklos-claims-its-files ()
  (pcase-dolist (`(,file . ,mode) '(("../a.stk" . stklos-mode) ("a.sld" . stklos-mode)
                                    ("lib/a.scm" . stklos-mode) ("../a.scm" . scheme-mode)))
    (stklos-test-visiting file
      (should (equal (cons file major-mode) (cons file mode))))))

(ert-deftest stklos-manifest-is-a-project-root ()
  (stklos-test-visiting "lib/demo/report.stk"
    (should (file-equal-p (project-root (project-current)) stklos-test-project))
    (should (member buffer-file-name (project-files (project-current))))))

(ert-deftest stklos-says-how-to-install-a-missing-program ()
  (let ((stklos-bin-directory nil) (exec-path nil))
    (should (string-match-p "Cannot find stklos: install a release.*cargo install"
                            (cadr (should-error (stklos-repl) :type 'user-error))))))

(ert-deftest stklos-looks-in-cargos-directory ()
  (let ((stklos-bin-directory nil) (exec-path nil)
        (process-environment (cons (concat "CARGO_HOME=" (expand-file-name "~/cargo"))
                                   process-environment)))
    (make-directory "~/cargo")
    (make-symbolic-link (getenv "STKLOS_BIN") "~/cargo/bin")
    (should (equal (stklos--find-program "stklos") (expand-file-name "~/cargo/bin/stklos")))))

(defun stklos-test-marked (face)
  "Return the buffer's text, with each run in FACE between ‹ and ›."
  (font-lock-ensure)
  (let ((faces (if (eq face 'font-lock-comment-face)
                   (list face 'font-lock-comment-delimiter-face)
                 (list face))))
    (replace-regexp-in-string
     "›‹" ""
     (mapconcat (lambda (position)
                  (format (if (seq-intersection faces
                                                (ensure-list (get-text-property position 'face)))
                              "‹%c›"
                            "%c")
                          (char-after position)))
                (number-sequence 1 (buffer-size)) ""))))

(ert-deftest stklos-font-lock ()
  (pcase-dolist
      (`(,face . ,cases)
       '((font-lock-comment-face
          "a ‹#| b #| c |# d |#› e" "(a ‹#;b› c)" "‹#;#;a (b)› c" "‹#;(a #;b \")\" #\\)\n c)› d"
          "‹#; ; why\n'#u8(1)› a" "(a ‹#;›) b" "‹#!/usr/bin/env stklos (\n›(f #!optional a)"
          "#!fold-case a" "#\\; a \"#;b\" c" "‹#;#<<E\n)\nE›\na")
         (font-lock-string-face
          "(a ‹#<<E.D\n\" ; ( #;\nEND\nE.D›\nb)" "#\\\" a" "; #<<E\na" "a ‹#<<E\nunfinished›")
         (font-lock-builtin-face "(f ‹:a› ‹b:› ‹#:c› ‹#!key› d:e)")
         (font-lock-constant-face "(‹#\\(› ‹#\\space› ‹#t› ‹#void›)"
                                  "#|\n‹<doc EXT f›\n * (f)\n‹doc>›\n|# doc>")
         (font-lock-keyword-face "(‹define-module› m (‹while› a (‹if› while b)) (while-not))")
         (font-lock-function-name-face "(define (‹f› x) (define y 1)) (define-macro (‹m›) 1)")
         (font-lock-type-face "(define-struct ‹point› x) (define-library ‹(a b)›)")))
    (dolist (expected cases)
      (with-temp-buffer
        (insert (replace-regexp-in-string "[‹›]" "" expected))
        (stklos-mode)
        (should (equal (stklos-test-marked face) expected))))))

(ert-deftest stklos-syntax-follows-edits ()
  (with-temp-buffer
    (insert "#;(a\n b)\nc\n#<<E\nx\nE\nd")
    (stklos-mode)
    (font-lock-ensure)
    (stklos-test-goto "b)")
    (insert ") ")
    (stklos-test-goto "x")
    (insert "E\n")
    (font-lock-flush)
    (should (string-prefix-p "‹#;(a\n )› b)\nc" (stklos-test-marked 'font-lock-comment-face)))
    (should (string-suffix-p "‹#<<E\nE›\nx\nE\nd" (stklos-test-marked 'font-lock-string-face)))))

(ert-deftest stklos-imenu ()
  (with-temp-buffer
    (insert "(define-module m\n  (define limit 1)\n  (define (f? x) x)\n"
            "  (define-class <c> () ())\n  (define-macro (m!) 1))\n#|\n(define (hidden) 1)\n|#\n")
    (stklos-mode)
    (let ((names (mapcar (lambda (it)
                           (cons (car it) (and (consp (cdr it)) (mapcar #'car (cdr it)))))
                         (funcall imenu-create-index-function))))
      (should (seq-set-equal-p names '(("f?") ("Variables" "limit") ("Macros" "m!")
                                       ("Types" "<c>") ("Modules" "m")))))))

(defun stklos-test-formatter-table ()
  "Return the formatter's table as a list of (NAME . LAYOUT)."
  (with-temp-buffer
    (insert-file-contents
     (expand-file-name "../../../lsp/src/format/indentation.txt" stklos-test-directory))
    (cl-loop for line in (split-string (buffer-string) "\n" t)
             for (layout . names) = (split-string line)
             unless (string-prefix-p "#" line)
             append (mapcar (lambda (name) (cons name (read layout))) names))))

(ert-deftest stklos-table-is-the-formatters ()
  (let ((own (cl-loop for (layout . names) in stklos--layouts
                      append (mapcar (lambda (name) (cons (symbol-name name) layout)) names))))
    (should-not (cl-set-exclusive-or own (stklos-test-formatter-table) :test #'equal))))

(defconst stklos-test-unindented
  (concat (mapconcat (lambda (row)
                       (format "(%1$s\na\nb\nc\nd)\n(%1$s a\nb\nc)\n(%1$s (a) b\nc)\n" (car row)))
                     (append '(("call") ("define") ("defthing")) (stklos-test-formatter-table))
                     "")
          "(f #u8(1\n2) #(a b\nc)\n'(1 2\n3)\n`(,a ,@b\nc))\n((f) a\nb)\n( a b\nc)\n(\na\nb)\n"
          "(let [[a 1]\n[b 2]]\n;; two\n; one\n;;; three\n#| short |#\na)\n"
          "(f (g\na) b\nc)\n(f \"a\nb\" c\nd)\n(f #;a b\nc)\n(f #\\( :key\n#&1\nd)\n"
          "(begin\n#|\nlong\n|#\n(a)\n#<<END\n (\nEND\n(b))\n(\"a\" b\nc)\n(#\\a b\nc)\n"
          "(f #'(a\nb)\n#`(g #,(h c\nd) #,@(i\ne)\n#,j)\nk)\n"
          "(f a ; beside\n     ; and on\nb)\n"))

(defun stklos-test-agrees-with-formatter (expected)
  "Indent the buffer, and compare it line by line with EXPECTED."
  (let ((inhibit-message t)) (indent-region (point-min) (point-max)))
  (cl-loop for line from 1
           for ours in (split-string (stklos-test-text) "\n")
           for theirs in (split-string expected "\n")
           do (should (equal (list line ours) (list line theirs)))))

(ert-deftest stklos-indents-as-the-formatter-does ()
  (stklos-test-with-file "forms.stk" stklos-test-unindented
    (let ((expected (stklos--format stklos-test-unindented)))
      (should-not (equal expected stklos-test-unindented))
      (stklos-test-agrees-with-formatter expected)
      ;; With no file to ask the formatter about, the table does as well.
      (with-temp-buffer
        (insert stklos-test-unindented)
        (stklos-mode)
        (stklos-test-agrees-with-formatter expected)))))

(ert-deftest stklos-indents-an-imported-macro-in-unfinished-code ()
  (stklos-test-visiting "bin/demo.stk"
    (goto-char (point-max))
    (insert "(with-heading \"More\"")
    (newline-and-indent)
    (should (= (current-column) 2))))

(ert-deftest stklos-indents-by-the-projects-settings ()
  (stklos-test-with-file ".editorconfig" "[*]\nindent_size = 4\n"
    (stklos-test-with-file "wide.stk" "(when a\nb)\n"
      (stklos-test-agrees-with-formatter "(when a\n    b)\n"))))
