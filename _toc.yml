format: jb-book
root: book/index
parts:
  - caption: The papers
    chapters:
      - file: book/methods
      - file: book/chapters/panigoro
      - file: book/chapters/suryanto
      - file: book/chapters/imran
      - file: book/chapters/gumus
      - file: book/chapters/berkal
      - file: book/findings
  - caption: The package
    chapters:
      - file: book/tutorial
      - file: book/reference
      - file: book/limits
      - file: book/performance
      - file: book/architecture
  - caption: Sources
    chapters:
      - file: book/bibliography
