version: "2"

run:
  timeout: 10m

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - forbidigo
    - gocritic
    - gosec
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      # Imports run one way: cmd → handlers → views → models.
      rules:
        models:
          files: ["**/models/**", "!**/models/modeltest/**", "!$test"]
          deny:
            - { pkg: vestibule/handlers, desc: models know nothing of HTTP }
            - { pkg: github.com/gofiber, desc: models know nothing of HTTP }
            - { pkg: vestibule/views, desc: models know nothing of pages }
            - { pkg: github.com/a-h/templ, desc: models know nothing of pages }
        views:
          files: ["**/views/**", "!$test"]
          deny:
            - { pkg: vestibule/handlers, desc: views know nothing of HTTP }
            - { pkg: github.com/gofiber, desc: views know nothing of HTTP }
            - { pkg: gorm.io, desc: views are given their data }
    forbidigo:
      analyze-types: true
      forbid:
        - { pattern: '\.AutoMigrate$', msg: the schema is in migrations }
        - { pattern: '^fmt\.Print', msg: write to the command's console or the log }
    gosec:
      excludes:
        - G101 # Takes message IDs such as "problem.password_short" for passwords.
        - G104 # errcheck's job.
    staticcheck:
      dot-import-whitelist: [vestibule/models/modeltest]
    revive:
      rules:
        - name: context-as-argument
          arguments: [{ allowTypesBefore: "*testing.T,testing.TB" }]
        - name: error-return
        - name: error-strings
        - name: exported
          arguments: [disableStutteringCheck]
        - name: indent-error-flow
        - name: receiver-naming
        - name: unreachable-code
        - name: unused-parameter
        - name: var-naming
  exclusions:
    generated: lax
    presets: [std-error-handling]
    rules:
      - path: (_test\.go|test/[^/]*\.go)$
        linters: [gosec]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [vestibule]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
