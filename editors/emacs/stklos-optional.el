;;; stklos-optional.el --- Work with packages that may be absent  -*- lexical-binding: t; -*-

;; Copyright (c) 2026 The STklos toolchain contributors
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Eglot, `lsp-mode' and `dap-mode' are optional, and slow to load.  So each
;; is told of STklos only once something else has loaded it.  A hook does
;; that, since `unload-feature' can take a hook away again.

;;; Code:

(require 'subr-x)

(defvar stklos--pending-set-ups nil
  "An alist of the features that are not loaded yet, and their set-up functions.")

(defun stklos--run-set-ups (&optional _file)
  "Call the pending set-up function of each feature that has been loaded."
  (dolist (feature (mapcar #'car stklos--pending-set-ups))
    (when-let* (((featurep feature))
                (entry (assq feature stklos--pending-set-ups)))
      ;; Removed first, since the function may load a file and so come back here.
      (setq stklos--pending-set-ups (remq entry stklos--pending-set-ups))
      (funcall (cdr entry)))))

(defun stklos--set-up-optional (feature function)
  "Call FUNCTION once, as soon as FEATURE is loaded."
  (setf (alist-get feature stklos--pending-set-ups) function)
  (stklos--run-set-ups))

(add-hook 'after-load-functions #'stklos--run-set-ups)

(provide 'stklos-optional)

;;; stklos-optional.el ends here
