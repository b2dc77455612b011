;;; stklos-typing.el --- Typing STklos with company and electric pairs  -*- lexical-binding: t; -*-

;; Copyright (c) 2026 The STklos toolchain contributors
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Keeps the minor modes that act on keys from changing what is typed.

;;; Code:

(require 'elec-pair)

(defvar company-active-map)
(defvar company-selection-changed)

(defun stklos--company-return (command)
  "Return COMMAND if the user has moved in company's menu, and otherwise nil."
  (and company-selection-changed command))

(defun stklos--set-up-company ()
  "Have RET break the line when company's menu has come up unasked."
  (when (and (bound-and-true-p company-mode) (not (local-variable-p 'company-active-map)))
    (let ((map (make-sparse-keymap)))
      (dolist (key '([return] [?\r]))
        (define-key map key `(menu-item "" ,(lookup-key company-active-map key)
                                        :filter stklos--company-return)))
      (set-keymap-parent map company-active-map)
      (setq-local company-active-map map))))

(defun stklos--inhibit-pair (char)
  "Return non-nil if CHAR, which was just typed, is to get no closer."
  ;; A bar is also half of #| and of |#.
  (or (eq char ?|)
      (nth 8 (save-excursion (syntax-ppss (1- (point)))))
      (funcall (default-value 'electric-pair-inhibit-predicate) char)))

(defun stklos--skip-closer (char)
  "Return non-nil if CHAR, which was just typed, is to replace the next one."
  ;; In a string or a comment, a bracket is only text.
  (and (or (memq char '(?\" ?|)) (not (nth 8 (save-excursion (syntax-ppss (1- (point)))))))
       (let ((usual (default-value 'electric-pair-skip-self)))
         (if (functionp usual) (funcall usual char) usual))))

(defun stklos--set-up-typing ()
  "Adapt company and `electric-pair-mode' to the current buffer."
  (add-hook 'company-mode-hook #'stklos--set-up-company nil t)
  (setq-local electric-pair-inhibit-predicate #'stklos--inhibit-pair)
  (setq-local electric-pair-skip-self #'stklos--skip-closer)
  (setq-local electric-pair-text-pairs nil)
  (setq-local electric-pair-open-newline-between-pairs nil))

(provide 'stklos-typing)

;;; stklos-typing.el ends here
