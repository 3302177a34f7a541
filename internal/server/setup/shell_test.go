package setup

import "testing"

func TestShellWord(t *testing.T) {
	for _, c := range []struct{ system, text, want string }{
		{"linux", "/srv/game-1/a.env", "/srv/game-1/a.env"},
		{"linux", "http://a;b:80", "'http://a;b:80'"},
		{"linux", "Steve's $HOME", `'Steve'\''s $HOME'`},
		{"windows", `C:\game\a.env`, `C:\game\a.env`},
		{"windows", `C:\Steve's & co`, `"C:\Steve's & co"`},
		{"windows", `C:\Steve's $x`, `'C:\Steve''s $x'`},
	} {
		if got := shellWord(c.system, c.text); got != c.want {
			t.Errorf("on %s, %s is written %s, want %s", c.system, c.text, got, c.want)
		}
	}
}
