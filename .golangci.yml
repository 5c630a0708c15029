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
        # The wings of models, as docs/architecture.md draws them. Each rule lists a wing's subjects under
        # "deny", and under "files" the wings that may not import them.
        people-wing:
          files:
            - &ground "**/models/{audit,calendar,charset,database,fault,fold,jobs,keyring,policy,safecsv,submission,throttle}/**"
            - "!$test"
            - "!**/*test/*.go"
          deny:
            - { pkg: vestibule/models/evidence, desc: it is in the people wing }
            - { pkg: vestibule/models/notice, desc: it is in the people wing }
            - { pkg: vestibule/models/people, desc: it is in the people wing }
            - { pkg: vestibule/models/phone, desc: it is in the people wing }
            - { pkg: vestibule/models/proofing, desc: it is in the people wing }
            - { pkg: vestibule/models/todo, desc: it is in the people wing }
        identity-wing:
          files:
            - *ground
            - &people "**/models/{evidence,notice,people,phone,proofing,todo}/**"
            - &record "**/models/{chart,fhir}/**"
            - "!$test"
            - "!**/*test/*.go"
          deny:
            - { pkg: vestibule/models/credential, desc: it is in the identity wing }
            - { pkg: vestibule/models/enrolment, desc: it is in the identity wing }
            - { pkg: vestibule/models/helpdesk, desc: it is in the identity wing }
            - { pkg: vestibule/models/recovery, desc: it is in the identity wing }
            - { pkg: vestibule/models/relay, desc: it is in the identity wing }
            - { pkg: vestibule/models/risk, desc: it is in the identity wing }
            - { pkg: vestibule/models/session, desc: it is in the identity wing }
            - { pkg: vestibule/models/videocheck, desc: it is in the identity wing }
        record-wing:
          files:
            - *ground
            - *people
            - &identity "**/models/{credential,enrolment,helpdesk,recovery,relay,risk,session,videocheck}/**"
            - "!$test"
            - "!**/*test/*.go"
          deny:
            - { pkg: vestibule/models/chart, desc: it is in the record wing }
            - { pkg: vestibule/models/fhir, desc: it is in the record wing }
        access-wing:
          files:
            - *ground
            - *people
            - *identity
            - *record
            - "!$test"
            - "!**/*test/*.go"
          deny:
            - { pkg: vestibule/models/delegation, desc: it is in the access wing }
            - { pkg: vestibule/models/entitlement, desc: it is in the access wing }
            - { pkg: vestibule/models/federation, desc: it is in the access wing }
            - { pkg: vestibule/models/lifecycle, desc: it is in the access wing }
            - { pkg: vestibule/models/registration, desc: it is in the access wing }
            - { pkg: vestibule/models/review, desc: it is in the access wing }
        feeds-wing:
          files:
            - *ground
            - *people
            - *identity
            - *record
            - &access "**/models/{delegation,entitlement,federation,lifecycle,registration,review}/**"
            - &oversight "**/models/{accreditation,backup,health,ledger,oversight,siem}/**"
            - "!$test"
            - "!**/*test/*.go"
          deny:
            - { pkg: vestibule/models/hl7, desc: it is in the feeds wing }
            - { pkg: vestibule/models/internal/importlink, desc: it is in the feeds wing }
            - { pkg: vestibule/models/livechart, desc: it is in the feeds wing }
            - { pkg: vestibule/models/reconcile, desc: it is in the feeds wing }
            - { pkg: vestibule/models/roster, desc: it is in the feeds wing }
        oversight-wing:
          files:
            - *ground
            - *people
            - *identity
            - *record
            - *access
            - &feeds "**/models/{hl7,internal/importlink,livechart,reconcile,roster}/**"
            - "!$test"
            - "!**/*test/*.go"
          deny:
            - { pkg: vestibule/models/accreditation, desc: it is in the oversight wing }
            - { pkg: vestibule/models/backup, desc: it is in the oversight wing }
            - { pkg: vestibule/models/health, desc: it is in the oversight wing }
            - { pkg: vestibule/models/ledger, desc: it is in the oversight wing }
            - { pkg: vestibule/models/oversight, desc: it is in the oversight wing }
            - { pkg: vestibule/models/siem, desc: it is in the oversight wing }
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
      - path: (_test\.go|test/[^/]*\.go|modeltest/released/.*)$
        linters: [gosec]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [vestibule]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
