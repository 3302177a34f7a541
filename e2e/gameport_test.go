package e2e

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"image/png"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	mcnet "github.com/Tnze/go-mc/net"
	pk "github.com/Tnze/go-mc/net/packet"

	"irondoor/internal/config"
	"irondoor/internal/sandbox"
	"irondoor/internal/sandbox/game"
)

// dialGame connects from 127.0.0.source.
func dialGame(t *testing.T, port netip.AddrPort, source int) net.Conn {
	t.Helper()
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, byte(source))}}
	conn, err := dialer.Dial("tcp", port.String())
	check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	check(t, conn.SetDeadline(time.Now().Add(patience)))
	return conn
}

func handshake(protocol, intent int32) pk.Packet {
	return pk.Marshal(0, pk.VarInt(protocol), pk.String("localhost"), pk.UnsignedShort(25565), pk.VarInt(intent))
}

// askGame sends packets, and reads one.
func askGame(socket net.Conn, packets ...pk.Packet) (answer pk.Packet, err error) {
	conn := mcnet.WrapConn(socket)
	for _, packet := range packets {
		err = errors.Join(err, conn.WritePacket(packet))
	}
	err = errors.Join(err, conn.ReadPacket(&answer))
	return answer, err
}

func startLogin(conn net.Conn) error {
	_, err := askGame(conn, handshake(game.Protocol, 2), pk.Marshal(0, pk.String("Steve")))
	return err
}

func TestGameVersionsGetCodes(t *testing.T) {
	w := newWorld(t)
	s := w.start(withGame, unlimited)
	versions := strings.Fields("1.8.8 1.12.2 1.16.5 1.19 1.19+signed 1.19.2 1.19.2+signed 1.19.3 1.20.1 1.20.4 1.20.6 1.21.1 newest 1.21.1+offline")
	ctx, cancel := context.WithTimeout(t.Context(), 3*patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "node", append([]string{"node/minecraft-protocol.mjs", fmt.Sprint(s.game.Port()), w.mojangURL}, versions...)...)
	cmd.Stderr = newOutput(t, "node")
	out, err := cmd.Output()
	check(t, err)
	screens := json.NewDecoder(bytes.NewReader(out))
	for i, version := range versions {
		var screen game.Text
		check(t, screens.Decode(&screen))
		if strings.HasSuffix(version, "+offline") {
			holdsNoCode(t, screen.String(), "could not confirm")
			continue
		}
		token := s.visitor(w).signInByCode(codeOn(t, screen.String())).cookie(dashCookie)
		equal(t, "the player of "+version, s.self(token).Name, fmt.Sprint("Steve", i))
	}
}

func TestGameOfAnUnknownVersion(t *testing.T) {
	w := newWorld(t)
	s := w.start(withGame)
	for _, protocol := range []int32{9999, 0x40000100} { // the second is a snapshot
		codeOn(t, s.playAs("Steve", protocol))
	}
	holdsNoCode(t, s.playAs("Steve", 5), "1.8 or newer")
}

func TestGameIsToldOfAnOutageAndOfTheRateLimit(t *testing.T) {
	w := newWorld(t)
	s := w.start(withGame, twoAMinute)
	w.mojang.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageHTML503, NoJoinLimit: true})
	holdsNoCode(t, s.playAs("Steve", game.Protocol), "Mojang")
	eventually(t, "logins are limited", func() bool { return mentions(s.playAs("Steve", game.Protocol), "too many", "address") })
}

func TestGameServerList(t *testing.T) {
	s := newWorld(t).start(withGame, func(s *config.Settings) { s.GameName = `The "Keep"` })
	for _, protocol := range []int32{47, 9999, -1} {
		conn := dialGame(t, s.game, 1)
		answer, err := askGame(conn, handshake(protocol, 1), pk.Marshal(0))
		check(t, err)
		var text pk.String
		check(t, answer.Scan(&text))
		var status struct {
			Version     struct{ Protocol int32 }
			Description game.Text
			Favicon     string
		}
		check(t, json.Unmarshal([]byte(text), &status))
		equal(t, "the protocol", status.Version.Protocol, protocol)
		says(t, status.Description.String(), `The "Keep"`, "sign-in code")
		icon, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(strings.TrimPrefix(status.Favicon, "data:image/png;base64,"))))
		check(t, err)
		equal(t, "the icon's size", icon.Bounds().Size().String(), "(64,64)")

		answer, err = askGame(conn, pk.Marshal(1, pk.Long(-1234567890123)))
		check(t, err)
		var echo pk.Long
		check(t, answer.Scan(&echo))
		equal(t, "the pong", fmt.Sprint(answer.ID, echo), "1 -1234567890123")
	}
}

func TestGamePortLimitsOneAddress(t *testing.T) {
	s := newWorld(t).start(withGame, unlimited)
	var last net.Conn
	for range 32 {
		last = dialGame(t, s.game, 2)
		check(t, startLogin(last))
	}
	if startLogin(dialGame(t, s.game, 2)) == nil {
		t.Error("a 33rd connection from one address was served")
	}
	check(t, startLogin(dialGame(t, s.game, 3)))
	check(t, last.Close())
	eventually(t, "the place is free again", func() bool { return startLogin(dialGame(t, s.game, 2)) == nil })
}

// peakMemory is the most that the process has had resident, in KiB.
func (p *process) peakMemory() int {
	p.t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	check(p.t, err)
	peak, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s+(\d+)`).FindSubmatch(status)[1]))
	check(p.t, err)
	return peak
}

func TestGamePortBearsAThousandSlowConnections(t *testing.T) {
	const boundKiB = 32 << 10 // as docs/game-codes.md says
	address, err := freeAddress()
	check(t, err)
	p, port := newWorld(t).spawn("--game-listen", address), netip.MustParseAddrPort(address)
	p.login("Steve")
	before := p.peakMemory()

	conns := make([]net.Conn, 1000)
	for i := range conns {
		conns[i] = dialGame(t, port, 2+i%40)
		if i%2 == 1 { // announces the longest packet allowed, 5,000 bytes
			check(t, mcnet.WrapConn(conns[i]).WritePacket(handshake(game.Protocol, 2)))
			_, err := conns[i].Write([]byte{0x88, 0x27})
			check(t, err)
		}
	}
	check(t, startLogin(dialGame(t, port, 1))) // is accepted after all of those
	p.checkToken(p.login("Alex")).ok()

	for open, end := true, time.Now().Add(patience); open; time.Sleep(250 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("dribbling keeps a connection open")
		}
		open = false
		for i := 1; i < len(conns); i += 2 {
			_, err := conns[i].Write([]byte{0})
			open = open || err == nil
		}
		p.get("/readyz").ok()
	}
	for i := 0; i < len(conns); i += 2 {
		_, err := conns[i].Read(make([]byte, 1))
		equal(t, "how an idle connection ends", err, io.EOF)
	}
	grown := p.peakMemory() - before
	t.Logf("peak memory grew by %d KiB, from %d KiB", grown, before)
	if grown > boundKiB {
		t.Errorf("that is over %d KiB", boundKiB)
	}
}
