package irondoor;

import com.google.gson.JsonObject;
import irondoor.LoginException.Reason;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.HttpURLConnection;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import javax.net.ssl.HttpsURLConnection;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocketFactory;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;

/** Exchanges JSON with one server. It follows no redirects, and caps the size and time of every reply. */
final class Transport {
    private static final int MAX_REPLY = 64 << 10;
    private static final long MAX_RETRY_SECONDS = 24 * 60 * 60;

    private final String origin;
    private final String userAgent;
    private final int timeoutMillis;
    private final List<Certificate> roots;

    Transport(String origin, String userAgent, Duration timeout, List<Certificate> roots) {
        this.origin = origin;
        this.userAgent = userAgent;
        this.timeoutMillis = (int) timeout.toMillis();
        this.roots = roots;
    }

    static void startDaemon(String name, Runnable work) {
        Thread thread = new Thread(work, name);
        thread.setDaemon(true);
        thread.start();
    }

    /** Returns the same settings for another server. */
    Transport to(String otherOrigin) {
        return new Transport(otherOrigin, userAgent, Duration.ofMillis(timeoutMillis), roots);
    }

    /** Returns the body of a 200. */
    Reply post(String path, JsonObject request) throws LoginException {
        return send(path, request, this::accept);
    }

    /** Returns the body whatever the status, for the sandbox. A null request makes it a GET. */
    Reply ask(String path, JsonObject request) throws LoginException {
        return send(path, request, connection -> {
            int status = connection.getResponseCode();
            return new Reply(status, read(status >= 400 ? connection.getErrorStream() : connection.getInputStream()));
        });
    }

    private interface Receiver {
        Reply receive(HttpURLConnection connection) throws IOException, LoginException;
    }

    private Reply send(String path, JsonObject request, Receiver receiver) throws LoginException {
        AtomicBoolean wrongHost = new AtomicBoolean();
        HttpURLConnection connection = open(path, wrongHost);
        // The connection's own timeouts bound each read, but neither their sum nor the name lookup.
        FutureTask<Reply> exchange = new FutureTask<>(() -> exchange(connection, request, receiver));
        startDaemon("Irondoor request", exchange);
        try {
            return exchange.get(timeoutMillis, TimeUnit.MILLISECONDS);
        } catch (ExecutionException e) {
            throw explain(e.getCause(), wrongHost.get());
        } catch (TimeoutException | InterruptedException e) {
            exchange.cancel(true);
            startDaemon("Irondoor disconnect", connection::disconnect); // It waits for a read in progress.
            throw new LoginException(Reason.NETWORK, origin + " did not answer within " + timeoutMillis + " ms.", e);
        }
    }

    private HttpURLConnection open(String path, AtomicBoolean wrongHost) throws LoginException {
        try {
            HttpURLConnection connection = (HttpURLConnection) URI.create(origin + path).toURL().openConnection();
            if (connection instanceof HttpsURLConnection) {
                // Both are always set, because another mod may have made the defaults accept anything.
                HttpsURLConnection secure = (HttpsURLConnection) connection;
                secure.setSSLSocketFactory(new OneConnection(sockets()));
                secure.setHostnameVerifier((host, session) -> {
                    wrongHost.set(true); // Java asks only after its own check has failed.
                    return false;
                });
            }
            connection.setInstanceFollowRedirects(false);
            connection.setUseCaches(false);
            connection.setConnectTimeout(timeoutMillis);
            connection.setReadTimeout(timeoutMillis);
            connection.setRequestProperty("Accept", "application/json");
            connection.setRequestProperty("Connection", "close");
            connection.setRequestProperty("Content-Type", "application/json");
            connection.setRequestProperty("User-Agent", userAgent);
            return connection;
        } catch (IOException | GeneralSecurityException e) {
            throw new LoginException(Reason.INTERNAL, "Cannot prepare a request to " + origin + ": " + e, e);
        }
    }

    private SSLSocketFactory sockets() throws IOException, GeneralSecurityException {
        TrustManagerFactory trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        trust.init((KeyStore) null);
        if (!roots.isEmpty()) {
            List<Certificate> all = new ArrayList<>(roots);
            for (TrustManager manager : trust.getTrustManagers()) {
                if (manager instanceof X509TrustManager) {
                    all.addAll(Arrays.asList(((X509TrustManager) manager).getAcceptedIssuers()));
                }
            }
            KeyStore store = KeyStore.getInstance(KeyStore.getDefaultType());
            store.load(null, null);
            for (int i = 0; i < all.size(); i++) {
                store.setCertificateEntry("root-" + i, all.get(i));
            }
            trust.init(store);
        }
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(null, trust.getTrustManagers(), null);
        return context.getSocketFactory();
    }

    private static Reply exchange(HttpURLConnection connection, JsonObject request, Receiver receiver)
            throws IOException, LoginException {
        try {
            if (request != null) {
                connection.setDoOutput(true);
                // Not in streaming mode, in which Java throws away the body of a 401.
                try (OutputStream out = connection.getOutputStream()) {
                    out.write(request.toString().getBytes(StandardCharsets.UTF_8));
                }
            }
            return receiver.receive(connection);
        } finally {
            connection.disconnect();
        }
    }

    private Reply accept(HttpURLConnection connection) throws IOException, LoginException {
        int status = connection.getResponseCode();
        if (status >= 400) {
            throw refusal(connection, status, new Reply(read(connection.getErrorStream())));
        }
        if (status != 200) {
            throw new LoginException(Reason.BAD_REPLY, origin + " answered " + status
                    + ". Redirects are not followed: use the server's public URL.", null);
        }
        byte[] body = read(connection.getInputStream());
        if (body.length > MAX_REPLY) {
            throw new LoginException(Reason.BAD_REPLY, "The reply from " + origin + " is over 64 KiB.", null);
        }
        return new Reply(body);
    }

    /** Stops soon after the cap. */
    private static byte[] read(InputStream in) throws IOException {
        ByteArrayOutputStream body = new ByteArrayOutputStream();
        byte[] chunk = new byte[4096];
        while (in != null && body.size() <= MAX_REPLY && !Thread.currentThread().isInterrupted()) {
            int length = in.read(chunk);
            if (length < 0) {
                break;
            }
            body.write(chunk, 0, length);
        }
        return body.toByteArray();
    }

    private LoginException refusal(HttpURLConnection connection, int status, Reply reply) {
        String code = reply.text("error").matches("[a-z0-9_]{1,64}") ? reply.text("error") : "";
        if (code.equals("join_used")) {
            // The kit spends a join token once, so the request was repeated on the way: by a proxy,
            // or by Java over plain HTTP, where nothing like OneConnection can be put in.
            return new LoginException(Reason.NETWORK, "The connection to " + origin + " broke, and the answer was lost.", null);
        }
        Reason reason = Reason.REFUSED;
        if (status == 429 || status >= 500) {
            reason = Reason.UNAVAILABLE;
        } else if (code.isEmpty()) {
            reason = Reason.BAD_REPLY;
        } else if (code.equals("player_banned")) {
            reason = Reason.PLAYER_BANNED;
        }
        String message = reply.text("message").isEmpty() ? origin + " answered " + status + "." : reply.text("message");
        return new LoginException(reason, message, status, code, retryAfter(connection));
    }

    /** RFC 9110, section 10.2.3. A date is measured against the reply's own, not the player's clock. */
    private static Duration retryAfter(HttpURLConnection connection) {
        String header = connection.getHeaderField("Retry-After");
        long seconds = 0;
        if (header != null && header.matches("[0-9]+")) {
            seconds = header.length() > 18 ? MAX_RETRY_SECONDS : Long.parseLong(header);
        } else if (header != null && connection.getDate() > 0) {
            seconds = (connection.getHeaderFieldDate("Retry-After", 0) - connection.getDate()) / 1000;
        }
        return Duration.ofSeconds(Math.max(0, Math.min(seconds, MAX_RETRY_SECONDS)));
    }

    private LoginException explain(Throwable error, boolean wrongHost) {
        if (error instanceof LoginException) {
            return (LoginException) error;
        }
        if (wrongHost) {
            return new LoginException(Reason.UNTRUSTED_CERTIFICATE, "The TLS certificate of " + origin + " is for another host.", error);
        }
        if (LoginException.find(error, CertificateException.class) != null) {
            return new LoginException(Reason.UNTRUSTED_CERTIFICATE, "Java " + System.getProperty("java.version")
                    + " does not trust the TLS certificate of " + origin + ". Check this computer's date, or update Java."
                    + " A mod can add the missing root with trustRoots.", error);
        }
        Reason reason = error instanceof IOException ? Reason.NETWORK : Reason.INTERNAL;
        return new LoginException(reason, "The request to " + origin + " failed: " + error, error);
    }
}
