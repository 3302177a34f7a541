package main

import (
	"runtime"
	"runtime/debug"
)

// version is set by the Makefile.
var version string

type versionCmd struct{}

func (*versionCmd) Help() string { return "Example:\n\n\tirondoor version" }

func (*versionCmd) Run(out *console) error {
	out.say("irondoor %s (%s, %s/%s)", release(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return nil
}

func release() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
}
