version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - errorlint
    - funlen
    - gocognit
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    # Imports point one way: from the two sides to the shared folders, and from those down to data/ and sys/.
    depguard:
      rules:
        node:
          list-mode: lax
          files: ["**/internal/node/**", "!$test"]
          deny:
            - {pkg: github.com/scand-db/scand/internal/frontend, desc: "a node never sees SQL"}
        frontend:
          list-mode: lax
          files: ["**/internal/frontend/**", "**/client/**", "!$test"]
          allow:
            - github.com/scand-db/scand/internal/node/daemon
          deny:
            - {pkg: github.com/scand-db/scand/internal/node, desc: "the frontend reaches a node over NATS, or embeds one through daemon"}
        shared:
          list-mode: lax
          files: ["**/internal/{cluster,query,write,data,sys}/**", "**/{decompress,ioengine,layout,preagg,pushdown,transport}/**", "!$test"]
          deny:
            - {pkg: github.com/scand-db/scand/internal/frontend, desc: "shared code runs on nodes too"}
            - {pkg: github.com/scand-db/scand/internal/node, desc: "shared code runs on the frontend too"}
        base:
          list-mode: lax
          files: ["**/internal/{data,sys}/**", "!$test"]
          allow:
            - github.com/scand-db/scand/internal/cluster/natsconn
          deny:
            - {pkg: github.com/scand-db/scand/internal/cluster, desc: "data/ and sys/ know nothing of the cluster"}
            - {pkg: github.com/scand-db/scand/internal/query, desc: "data/ and sys/ know nothing of queries"}
            - {pkg: github.com/scand-db/scand/internal/write, desc: "data/ and sys/ know nothing of extents"}
        product:
          list-mode: lax
          files: ["$all", "!**/internal/testutil/**", "!**/bench/**", "!$test"]
          deny:
            - {pkg: github.com/scand-db/scand/internal/testutil, desc: "only tests and benchmarks use it"}
    funlen:
      lines: 70
      statements: 55
    gocognit:
      min-complexity: 25
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      # avo is meant to be dot-imported, so that a generator reads like assembly.
      - path: (^|/)_generate/
        text: dot-imports
formatters:
  enable:
    - gofmt
    - goimports
