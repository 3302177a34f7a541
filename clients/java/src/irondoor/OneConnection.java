package irondoor;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.util.concurrent.atomic.AtomicBoolean;
import javax.net.ssl.SSLSocketFactory;

/**
 * Starts TLS for one request, which works around two habits of HttpsURLConnection.
 *
 * <p>When a connection breaks before the answer, Java sends the POST again on a new one. Streaming
 * mode would stop that, but it throws away the body of a 401. So this refuses the second connection.
 *
 * <p>With a custom HostnameVerifier, an old Java 8 sends no server name (SNI) on a socket that was
 * made unconnected. This factory makes none, so Java connects first and then passes the host's name.
 */
final class OneConnection extends SSLSocketFactory {
    private final SSLSocketFactory tls;
    private final AtomicBoolean used = new AtomicBoolean();

    OneConnection(SSLSocketFactory tls) {
        this.tls = tls;
    }

    @Override
    public Socket createSocket(Socket connected, String host, int port, boolean autoClose) throws IOException {
        if (used.getAndSet(true)) {
            connected.close();
            throw new IOException("the connection broke, and the request or its answer was lost");
        }
        return tls.createSocket(connected, host, port, autoClose);
    }

    // Java falls back to these when the method above fails, and then reports the first failure.

    @Override
    public Socket createSocket(String host, int port) throws IOException {
        throw notConnected();
    }

    @Override
    public Socket createSocket(String host, int port, InetAddress localHost, int localPort) throws IOException {
        throw notConnected();
    }

    @Override
    public Socket createSocket(InetAddress host, int port) throws IOException {
        throw notConnected();
    }

    @Override
    public Socket createSocket(InetAddress host, int port, InetAddress localHost, int localPort) throws IOException {
        throw notConnected();
    }

    @Override
    public String[] getDefaultCipherSuites() {
        return tls.getDefaultCipherSuites();
    }

    @Override
    public String[] getSupportedCipherSuites() {
        return tls.getSupportedCipherSuites();
    }

    private static IOException notConnected() {
        return new IOException("TLS is started only on a connected socket");
    }
}
