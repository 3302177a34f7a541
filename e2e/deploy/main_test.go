// Package deploy tests the files in deploy with the real programs.
package deploy

import (
	"testing"

	"irondoor/e2e/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
