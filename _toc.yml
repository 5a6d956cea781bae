format: jb-book
root: book/index
parts:
  - caption: The papers
    chapters:
      - file: book/methods
      - file: book/chapters/panigoro
        title: "Panigoro: an Allee effect and a harvest"
      - file: book/chapters/suryanto
        title: "Suryanto: harvesting both species"
      - file: book/chapters/imran
        title: "Imran: a Ricker prey"
      - file: book/chapters/gumus
        title: "Ak Gümüş: a nonstandard scheme"
      - file: book/chapters/berkal
        title: "Berkal: a conformable derivative"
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
