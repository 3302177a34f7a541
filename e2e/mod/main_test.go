// Package mod tests a mod's login, the token check, and what all routes have in common.
package mod

import (
	"testing"

	"irondoor/e2e/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
