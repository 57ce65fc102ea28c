version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errorlint, gocritic, intrange, misspell, nilerr, revive, unconvert, unparam, usetesting]
  exclusions:
    presets: [std-error-handling]
    rules:
      # avo's instructions are meant to be read as assembly.
      - text: dot-imports
        source: mmcloughlin/avo
formatters:
  enable: [gofmt]
