package doctor

import (
	"strings"
	"testing"
)

func TestDurabilityNamesTheSettingThatLosesWrites(t *testing.T) {
	if got := durability(""); len(got) != 0 {
		t.Errorf("safe settings gave %v", got)
	}
	for _, setting := range []string{"synchronous_commit=off", "fsync=off"} {
		got := durability(setting)
		if len(got) != 1 || got[0].Status != Warning || !strings.Contains(got[0].Detail, setting) {
			t.Errorf("%s gave %v", setting, got)
		}
	}
}
