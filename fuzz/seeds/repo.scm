;;; A snow index with every kind of field, for the fuzzer to start from.

(repository
 (package
  (url "cold-queue-1.0.tgz") (size 2048) (version "1.0") (license mit)
  (description "Queues") (authors "A")
  (signature (digest sha-256) (sha-256 "00ff") (md5 "00ff"))
  (library (name (cold queue 2)) (path "cold/queue.sld")
           (depends (scheme base) (only (srfi 1) fold) (prefix (cold heap) h:))
           (cond-expand (chibi (depends (chibi)))
                        ((and r7rs (not gauche) (or (library (cold heap)))) (depends (cold heap)))
                        (else (depends))))
  (library (name (cold queue test)) (use-for test) (depends (chibi test)))
  (program (name queue) (path "queue.scm") (depends (cold queue 2)))
  (data-files "cold/words.txt" (rename "a.txt" "cold/b.txt")))
 (package
  (git (url "heap.git") (hash "0123456789abcdef0123456789abcdef01234567"))
  (name (cold heap)) (version 0.2)
  (library (name (cold heap)) (path "heap.sld"))))
