// Package limits tests what one address or player may use.
package limits

import (
	"testing"

	"irondoor/e2e/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
