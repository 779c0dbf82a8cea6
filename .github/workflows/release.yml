# Builds the packages for Linux, Windows and macOS, and the web page. For a tag, it attaches them to a draft release.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

env:
  RUSTUP_TOOLCHAIN: 1.95.0

jobs:
  linux:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: |
          sudo apt-get update
          sudo DEBIAN_FRONTEND=noninteractive apt-get install -y tshark libwireshark-dev libglib2.0-dev pkg-config
      - name: Build the .deb and the wheel, and try them
        run: scripts/check-packages
      - run: scripts/build-tar
      - uses: actions/upload-artifact@v4
        with:
          name: linux
          path: target/packages/*
          if-no-files-found: error

  windows:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --target x86_64-pc-windows-gnu
      - run: |
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends gcc-mingw-w64-x86-64-win32 wine wine64 zip unzip
      - run: scripts/build-windows
      - run: scripts/check-windows target/packages/*.zip
      - uses: actions/upload-artifact@v4
        with:
          name: windows
          path: target/packages/*
          if-no-files-found: error

  macos:
    strategy:
      matrix:
        runner: [macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: scripts/build-tar
      - name: Try the archive
        run: |
          tar -xzf target/packages/*.tar.gz -C "$RUNNER_TEMP" --strip-components 1
          "$RUNNER_TEMP/callstate" -q captures/ect/ect-implicit-refused.pcap | grep notSubscribed
          "$RUNNER_TEMP/callstate" plugin install
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.runner }}
          path: target/packages/*
          if-no-files-found: error

  web:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --target wasm32-wasip1
      - run: scripts/install-packages clang llvm lz4 zstd
      - run: |
          python3 -m venv .venv
          .venv/bin/pip install playwright pytest
          sudo ln -sf "$(command -v google-chrome)" /usr/local/bin/chromium
      - name: Build the page, and try it
        run: ffi/web/check
      - uses: actions/upload-artifact@v4
        with:
          name: web
          path: target/web/callstate.html
          if-no-files-found: error

  release:
    if: github.ref_type == 'tag'
    needs: [linux, windows, macos, web]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: sha256sum callstate* >SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes callstate* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
