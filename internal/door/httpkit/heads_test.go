package httpkit

import (
	"net"
	"net/netip"
	"testing"

	"irondoor/internal/limit"
)

// bufferedConn goes on handing out bytes once it is closed, as TLS does.
type bufferedConn struct{ net.Conn }

func (bufferedConn) Read(p []byte) (int, error) { return len(p), nil }
func (bufferedConn) Close() error               { return nil }

func TestNothingIsReadAfterARefusedHead(t *testing.T) {
	full := &connectionShares{largeHeads: limit.NewTurns[netip.Addr](0, 0)}
	conn := &countedConn{Conn: bufferedConn{}, shares: full}
	for _, size := range []int{2 * smallHead, portion} {
		n, err := conn.Read(make([]byte, size))
		if n != 0 || err == nil {
			t.Errorf("a read of %d bytes gave %d, and the error %v", size, n, err)
		}
	}
}
