package config

import (
	"strings"
	"testing"
)

// Removing the quotes by hand would lock the owner out of the sealed keys.
func TestTheWarningOfAQuotedSecretNamesReseal(t *testing.T) {
	cfg, err := Settings{Secret: `"a secret that is long enough to get no other warning"`}.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(strings.Join(cfg.Warnings, "\n"), "keys reseal") {
		t.Errorf("the warnings are %q", cfg.Warnings)
	}
}
