package clients

import (
	"bufio"
	"context"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
)

// The script holds the checks. This side plays its player.
func TestOpenIDClientCompletesEveryFlow(t *testing.T) {
	NeedsPrograms(t)
	w := NewWorld(t)
	s, d := w.Start(WithMicrosoft), DraftOf("wiki")
	d.Flows = []string{"code", "device"}
	wiki, alex := s.Member(w, "Steve").Register(d), s.Member(w, "Alex")

	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "node", "node/openid-client.mjs", s.URL, wiki.Slug, wiki.ClientSecret, SiteBack, w.UUID("Alex"), "Alex")
	cmd.Stderr = NewOutput(t, "node")
	answers, err := cmd.StdinPipe()
	Check(t, err)
	questions, err := cmd.StdoutPipe()
	Check(t, err)
	Check(t, cmd.Start())

	var asked []string
	lines := bufio.NewScanner(questions)
	for lines.Scan() {
		kind, link, _ := strings.Cut(lines.Text(), " ")
		asked = append(asked, kind)
		if kind == "device" {
			alex.ApproveDeviceAt(link)
		} else {
			link = alex.Decide(strings.TrimPrefix(link, s.URL), "allow")
		}
		_, err := fmt.Fprintln(answers, link)
		Check(t, err)
	}
	Check(t, lines.Err())
	Check(t, cmd.Wait())
	InOrder(t, "the pages that the player saw", asked, "consent", "device")
}
