# The .deb, which ./build makes from what it has staged.
name: scand
arch: ${ARCH}
version: ${VERSION}
section: database
priority: optional
maintainer: The scand maintainers
homepage: https://github.com/scand-db/scand
license: Apache-2.0
description: |-
  analytic store for tables that are larger than memory
  The daemon scand filters and aggregates compressed columns beside the disks.
  The program frontend loads files and answers SQL, with daemons or alone.
deb:
  predepends: [passwd]
scripts:
  preinstall: packaging/preinst
  postinstall: packaging/postinst
  preremove: packaging/prerm
  postremove: packaging/postrm
contents:
  - {src: "${STAGE}/bin/", dst: /usr/bin/, expand: true}
  - {src: "${STAGE}/systemd/*.service", dst: /lib/systemd/system/, expand: true}
  - {src: "${STAGE}/docs", dst: /usr/share/doc/scand, type: tree, expand: true}
  - {src: "${STAGE}/LICENSE", dst: /usr/share/doc/scand/copyright, expand: true}
  - {src: "${STAGE}/THIRD_PARTY", dst: /usr/share/doc/scand/THIRD_PARTY, expand: true}
  - {src: "${STAGE}/systemd/nats/", dst: /etc/scand/nats/, type: config, expand: true}
  - {src: "${STAGE}/systemd/prometheus/alerts.yml", dst: /usr/share/scand/prometheus/alerts.yml, expand: true}
  # These two may come to hold passwords.
  - {src: systemd/scand.conf, dst: /etc/scand/scand.conf, type: config, file_info: {mode: 0640, group: scand}}
  - {src: systemd/serve.env, dst: /etc/scand/serve.env, type: config, file_info: {mode: 0600}}
