package e2e

import (
	"bufio"
	"context"
	"fmt"
	"os/exec"
	"strings"
	"testing"
)

// The script holds the checks. This side plays its player.
func TestOpenIDClientCompletesEveryFlow(t *testing.T) {
	w := newWorld(t)
	s, d := w.start(withMicrosoft), draftOf("wiki")
	d.Flows = []string{"code", "device"}
	wiki, alex := s.member(w, "Steve").register(d), s.member(w, "Alex")

	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "node", "node/openid-client.mjs", s.url, wiki.Slug, wiki.ClientSecret, siteBack, w.uuid("Alex"), "Alex")
	cmd.Stderr = newOutput(t, "node")
	answers, err := cmd.StdinPipe()
	check(t, err)
	questions, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())

	var asked []string
	lines := bufio.NewScanner(questions)
	for lines.Scan() {
		kind, link, _ := strings.Cut(lines.Text(), " ")
		asked = append(asked, kind)
		if kind == "device" {
			alex.approveDeviceAt(link)
		} else {
			link = alex.decide(strings.TrimPrefix(link, s.url), "allow")
		}
		_, err := fmt.Fprintln(answers, link)
		check(t, err)
	}
	check(t, lines.Err())
	check(t, cmd.Wait())
	inOrder(t, "the pages that the player saw", asked, "consent", "device")
}
