format: jb-book
root: book/index
parts:
  - caption: Methods
    chapters:
      - file: book/methods
      - file: book/normal-forms
      - file: book/control-and-proof
  - caption: The papers
    chapters:
      - file: book/chapters/panigoro
        title: "Panigoro: an Allee effect and a harvest"
        sections:
          - file: book/audits/panigoro-audit
            title: "Audit of Panigoro"
      - file: book/chapters/suryanto
        title: "Suryanto: harvesting both species"
        sections:
          - file: book/audits/suryanto-audit
            title: "Audit of Suryanto"
      - file: book/chapters/imran
        title: "Imran: a Ricker prey"
        sections:
          - file: book/audits/imran-audit
            title: "Audit of Imran"
      - file: book/chapters/gumus
        title: "Ak Gümüş: a nonstandard scheme"
        sections:
          - file: book/audits/gumus-audit
            title: "Audit of Ak Gümüş"
      - file: book/chapters/berkal
        title: "Berkal: a conformable derivative"
        sections:
          - file: book/audits/berkal-audit
            title: "Audit of Berkal"
      - file: book/lessons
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
