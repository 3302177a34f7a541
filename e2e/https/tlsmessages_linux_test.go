package https

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

// This file is about the messages of TLS itself that can come after a handshake, of which net/http sees nothing.

// sealer writes records of TLS 1.3 (RFC 8446 §5.2, §7), since Go's client sends none of those.
type sealer struct {
	t      *testing.T
	secret []byte
	count  byte
}

func (s *sealer) expand(label string, size int) []byte {
	label = "tls13 " + label
	key, err := hkdf.Expand(sha256.New, s.secret, string([]byte{0, byte(size), byte(len(label))})+label+"\x00", size)
	Check(s.t, err)
	return key
}

func (s *sealer) record(kind byte, text string) []byte {
	block, err := aes.NewCipher(s.expand("key", 16))
	Check(s.t, err)
	gcm, err := cipher.NewGCM(block)
	Check(s.t, err)
	nonce := s.expand("iv", 12)
	nonce[11] ^= s.count
	s.count++
	size := len(text) + 1 + gcm.Overhead()
	head := []byte{23, 3, 3, byte(size >> 8), byte(size)}
	return gcm.Seal(bytes.Clone(head), nonce, append([]byte(text), kind), head)
}

func (s *sealer) data(text string) []byte { return s.record(23, text) }

func (s *sealer) keyUpdate() []byte {
	record := s.record(22, "\x18\x00\x00\x01\x01")
	s.secret, s.count = s.expand("traffic upd", 32), 0
	return record
}

// withSmallBuffers makes the server's writes block soon.
func withSmallBuffers(_, _ string, socket syscall.RawConn) (err error) {
	controlErr := socket.Control(func(fd uintptr) {
		err = errors.Join(
			syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, 2048),
			syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_MAXSEG, 536))
	})
	return errors.Join(controlErr, err)
}

// dialSealed finishes a handshake, and returns the socket with what seals its records.
func (sg *siege) dialSealed() (net.Conn, *sealer) {
	dialer := strangerDialer()
	dialer.Control = withSmallBuffers
	var keys bytes.Buffer
	conn, err := tls.DialWithDialer(dialer, "tcp", sg.s.Secure, &tls.Config{ServerName: AuthHost, RootCAs: sg.ca.Roots, KeyLogWriter: &keys})
	Check(sg.T, err)
	socket := conn.NetConn()
	sg.T.Cleanup(func() { _ = socket.Close() })
	Equal(sg.T, "the cipher", conn.ConnectionState().CipherSuite, tls.TLS_AES_128_GCM_SHA256)

	_, line, _ := strings.Cut(keys.String(), "CLIENT_TRAFFIC_SECRET_0")
	secret, err := hex.DecodeString(strings.Fields(line)[1])
	Check(sg.T, err)
	return socket, &sealer{t: sg.T, secret: secret}
}

// stallKeyUpdates starts a head, and returns the socket once the server is stuck in a reply.
func (sg *siege) stallKeyUpdates() net.Conn {
	socket, s := sg.dialSealed()
	records := s.data(healthStart + "X-Long: ")
	for range 900 {
		for range 15 { // crypto/tls takes no more in a row
			records = append(records, s.keyUpdate()...)
		}
		records = append(records, s.data("x")...)
	}
	Check(sg.T, socket.SetWriteDeadline(time.Now().Add(time.Second)))
	_, _ = socket.Write(records) // the server may stop reading before the end
	time.Sleep(time.Second)
	return socket
}

// The server writes the replies while it reads.
func TestUnreadKeyUpdatesEndWithTheTimeForHeaders(t *testing.T) {
	sg := newSiege(t)
	sg.crowd()
	socket := sg.stallKeyUpdates()
	Eventually(t, "the server closes the connection", func() bool {
		Check(t, socket.SetWriteDeadline(time.Now().Add(200*time.Millisecond)))
		_, err := socket.Write([]byte{0})
		return err != nil && !errors.Is(err, os.ErrDeadlineExceeded)
	})
}

// net/http begins a Read beside each request, and ends it with a timeout.
func TestALongMessageCannotComeInInstalments(t *testing.T) {
	sg := newSiege(t)
	sg.settled(sg.stall(2, AuthHost, "/healthz")) // so each 401 takes half a second, in which an instalment comes
	sg.crowd()
	socket, s := sg.dialSealed()
	_, err := socket.Write(s.data(strings.Repeat("GET "+CheckPath+" HTTP/1.1\r\nHost: "+AuthHost+"\r\n\r\n", 6)))
	Check(t, err)
	const longCertificate = "\x0b\x03\xff\xff"
	for _, start := range []string{longCertificate, "", "", ""} {
		time.Sleep(550 * time.Millisecond)
		_, _ = socket.Write(s.record(22, start+strings.Repeat("x", 16_000))) // the server may have closed it
	}
	Check(t, socket.SetReadDeadline(time.Now().Add(Patience/2)))
	_, err = io.Copy(io.Discard, socket)
	Equal(t, "whether the connection stays open", errors.Is(err, os.ErrDeadlineExceeded), false)
}
