version: "3"

vars:
  # As in .ci/release, which says why.
  BUILD_FLAGS: -trimpath -gcflags=vestibule/views/...=-l

tasks:
  default:
    cmd: task --list
    silent: true

  demo:
    desc: Run the fictional clinic
    cmd: go run ./cmd/vestibule demo {{.CLI_ARGS}}

  build:
    desc: Build ./vestibule
    env: { CGO_ENABLED: "0" }
    cmd: go build {{.BUILD_FLAGS}} -o vestibule ./cmd/vestibule

  release:
    desc: Build an archive for each of PLATFORMS, with checksums, into dist
    vars:
      PLATFORMS: '{{.PLATFORMS | default "linux/amd64 linux/arm64 darwin/amd64 darwin/arm64"}}'
    cmd: bash .ci/release {{.PLATFORMS}}

  record-release:
    desc: Record this commit as the release that later ones are held to
    cmds:
      - go test ./cmd/internal/promises -run 'TestReleased' -record
      - go test ./cmd/vestibule ./handlers -run 'TestReleased|TestEveryFormIsAudited' -record
      - go build -o .cache/bin/ ./cmd/vestibule
      - go test ./cmd/internal/promises -run TestRecordTheReleasedData -count=1 -binary "{{.ROOT_DIR}}/.cache/bin/vestibule"

  generate:
    desc: Format the templates and regenerate their Go code
    cmds:
      - go tool templ fmt views
      - go tool templ generate

  test:
    desc: Run every test
    cmd: go test ./... {{.CLI_ARGS}}

  lint:
    desc: Run golangci-lint
    cmd: go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0 run ./...

  screenshots:
    desc: Photograph every page that the journeys visit, into .cache/screenshots
    env: { VESTIBULE_SCREENSHOTS: "{{.ROOT_DIR}}/.cache/screenshots" }
    cmd: go test -count=1 ./handlers/journeys {{.CLI_ARGS}}

  ci:
    desc: Install the tools and run everything that CI does
    cmd: bash .ci/run

  bench:
    desc: Measure speed, memory and scale; allow 20 minutes on a quiet machine
    env: { CGO_ENABLED: "0" }
    cmds:
      - go build {{.BUILD_FLAGS}} -o .cache/bin/ ./cmd/...
      - for: [speed, memory, scale]
        cmd: .cache/bin/vestibule-bench --vestibule .cache/bin/vestibule {{.ITEM}}
