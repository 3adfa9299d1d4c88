---
namespace: lunguard
name: target
version: 1.0.0
readme: README.md
authors:
  - The lunguard project
description: Install lunguard, and manage who may use which disk of a LIO SCSI target
repository: https://lunguard.invalid/
license:
  - GPL-2.0-only
tags:
  - storage
  - linux
  - security
