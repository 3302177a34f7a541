package irondoor;

import irondoor.LoginException.Reason;
import java.io.InputStream;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.function.LongSupplier;

/**
 * Keeps one player logged in to one Irondoor server.
 *
 * <p>Make one with {@link #builder}, keep it, and call {@link #token} before each request to a
 * backend. Every method is thread-safe and returns at once. There is nothing to close.
 */
public final class Irondoor {
    private static final Duration FIRST_PAUSE = Duration.ofSeconds(5);
    private static final Duration LONGEST_PAUSE = Duration.ofMinutes(5);
    private static final Duration FRESH = Duration.ofMinutes(1);

    /** The game's own call to Mojang, so that the kit never sees the Minecraft token. */
    @FunctionalInterface
    public interface Join {
        /** Runs on the kit's thread, at most once a login. Let the game's exceptions through. */
        void join(String serverId) throws Exception;
    }

    private interface Attempt {
        Token run() throws LoginException;
    }

    private final Attempt login;
    private final LongSupplier nanoTime;
    private final Object lock = new Object();

    private Token token;
    private long tokenAt;
    private CompletableFuture<Token> running;
    private LoginException failure;
    private long failureAt;
    private Duration nextPause = FIRST_PAUSE;
    private boolean droppedFresh;

    private Irondoor(Attempt login, LongSupplier nanoTime) {
        this.login = login;
        this.nanoTime = nanoTime;
    }

    /**
     * Starts with the server's public URL, such as {@code https://auth.example.org}.
     *
     * @throws IllegalArgumentException if the URL is more or less than a scheme, a host and a port
     */
    public static Builder builder(String publicUrl) {
        return new Builder(Origin.parse(publicUrl));
    }

    /**
     * Returns the kept token, or logs in. In the last tenth of its life the token is still
     * returned, while the next is fetched in the background.
     *
     * <p>The future fails with a {@link LoginException}. So does every call in the pause after a
     * failure, without a request, which makes it safe to call this in a loop.
     */
    public CompletableFuture<Token> token() {
        synchronized (lock) {
            if (token != null && since(tokenAt).compareTo(token.expiresIn()) >= 0) {
                token = null;
            }
            boolean due = token == null || since(tokenAt).compareTo(token.renewAfter()) >= 0;
            if (due && running == null && !paused()) {
                CompletableFuture<Token> shared = new CompletableFuture<>();
                Transport.startDaemon("Irondoor login", () -> logIn(shared));
                running = shared;
            }
            // Each caller has its own future, so that one's cancel() reaches no other.
            CompletableFuture<Token> own = new CompletableFuture<>();
            if (token != null) {
                own.complete(token);
            } else if (running == null) {
                own.completeExceptionally(failure.after(since(failureAt)));
            } else {
                running.whenComplete((result, error) -> settle(own, result, error));
            }
            return own;
        }
    }

    /**
     * Forgets a token that a backend answered with 401. If it has been replaced already, nothing
     * happens, so many refusals of one token cost one login.
     */
    public void drop(Token refused) {
        synchronized (lock) {
            if (token == null || token != refused) {
                return;
            }
            token = null;
            boolean fresh = since(tokenAt).compareTo(FRESH) < 0;
            if (fresh && droppedFresh && !paused()) {
                remember(new LoginException(Reason.TOKEN_REFUSED,
                        "The backend refused two new tokens in a row. Does it trust this login server?",
                        null).pausing(FRESH));
            }
            droppedFresh = fresh;
        }
    }

    /**
     * Ends the pause after a failure, for a "Try again" button. A pause that the server asked for
     * with Retry-After stays.
     */
    public void allowRetry() {
        synchronized (lock) {
            if (failure != null && !failure.serverAskedToWait()) {
                failure = null;
            }
        }
    }

    private boolean paused() {
        return failure != null
                && (failure.isPermanent() || since(failureAt).compareTo(failure.retryAfter()) < 0);
    }

    private void remember(LoginException e) {
        failure = e;
        failureAt = nanoTime.getAsLong();
    }

    private Duration since(long start) {
        return Duration.ofNanos(nanoTime.getAsLong() - start);
    }

    private void logIn(CompletableFuture<Token> shared) {
        long started = nanoTime.getAsLong();
        Token result = null;
        LoginException error = null;
        try {
            result = login.run();
        } catch (LoginException e) {
            error = e;
        } catch (RuntimeException | Error e) {
            // A missing Gson, say, must not leave callers waiting for ever.
            error = new LoginException(Reason.INTERNAL, "The login broke: " + e, e);
        }
        synchronized (lock) {
            running = null;
            if (error == null) {
                token = result;
                tokenAt = started;
                failure = null;
                nextPause = FIRST_PAUSE;
            } else {
                if (!error.isPermanent() && !error.serverAskedToWait()) {
                    error = error.pausing(nextPause);
                    Duration doubled = nextPause.multipliedBy(2);
                    nextPause = doubled.compareTo(LONGEST_PAUSE) < 0 ? doubled : LONGEST_PAUSE;
                }
                remember(error);
            }
        }
        // Outside the lock, because this runs the callers' code.
        settle(shared, result, error);
    }

    private static void settle(CompletableFuture<Token> future, Token result, Throwable error) {
        if (error == null) {
            future.complete(result);
        } else {
            future.completeExceptionally(error);
        }
    }

    /** Needs {@link #player} and {@link #join}, or else {@link #sandboxPlayer}. The rest is optional. */
    public static final class Builder {
        private final String origin;
        private final List<Certificate> roots = new ArrayList<>();
        private UUID userId;
        private String name;
        private Join join;
        private String sandboxName;
        private Callable<PlayerKeys> keys = () -> null;
        private List<String> scopes;
        private String userAgent = "irondoor-java";
        // Outlasts the 8 seconds that the server waits for Mojang, so that its explanation arrives.
        private Duration timeout = Duration.ofSeconds(20);

        private Builder(String origin) {
            this.origin = origin;
        }

        /** Names the account that the game is signed in to. */
        public Builder player(UUID userId, String name) {
            this.userId = Objects.requireNonNull(userId, "userId");
            this.name = Objects.requireNonNull(name, "name");
            return this;
        }

        /** Sets the game's join call. */
        public Builder join(Join join) {
            this.join = Objects.requireNonNull(join, "join");
            return this;
        }

        /**
         * Logs in to {@code irondoor sandbox} under any name, for a development client, which has no
         * account. {@link #player}, {@link #join} and {@link #keys} are then not used.
         *
         * @throws IllegalArgumentException if the server is not on this computer, or no player can have the name
         */
        public Builder sandboxPlayer(String name) {
            if (!Origin.isLoopback(origin)) {
                throw new IllegalArgumentException("a sandbox runs on this computer, at a URL such as http://127.0.0.1:8080");
            }
            if (!name.matches("[!-~]{1,16}")) {
                throw new IllegalArgumentException("a name is 1 to 16 printable ASCII characters without spaces");
            }
            this.sandboxName = name;
            return this;
        }

        /**
         * Offers the player's key pair, which is tried before the join. It is asked for at each
         * login, on the kit's thread. If it is null or throws, the join is used.
         */
        public Builder keys(Callable<PlayerKeys> keys) {
            this.keys = Objects.requireNonNull(keys, "keys");
            return this;
        }

        /** Asks for exactly these scopes, in place of the server's defaults. */
        public Builder scopes(String... scopes) {
            this.scopes = new ArrayList<>(Arrays.asList(scopes));
            if (this.scopes.contains(null)) {
                throw new NullPointerException("a scope is null");
            }
            return this;
        }

        /** Names the mod in the player's login history. */
        public Builder userAgent(String userAgent) {
            if (!userAgent.matches("[ -~]+")) {
                throw new IllegalArgumentException("the user agent must be printable ASCII");
            }
            this.userAgent = userAgent;
            return this;
        }

        /** Bounds each request to the server, from the name lookup to the last byte. */
        public Builder timeout(Duration timeout) {
            if (timeout.compareTo(Duration.ofMillis(1)) < 0 || timeout.compareTo(Duration.ofHours(1)) > 0) {
                throw new IllegalArgumentException("the timeout must be from a millisecond to an hour");
            }
            this.timeout = timeout;
            return this;
        }

        /**
         * Trusts the PEM or DER certificates in the stream beside Java's own roots, for this
         * instance only. The stream is left open.
         */
        public Builder trustRoots(InputStream certificates) {
            Objects.requireNonNull(certificates, "the stream of roots is null; is the resource in the jar?");
            Collection<? extends Certificate> found;
            try {
                found = CertificateFactory.getInstance("X.509").generateCertificates(certificates);
            } catch (CertificateException e) {
                throw new IllegalArgumentException("the roots are not PEM or DER certificates", e);
            }
            if (found.isEmpty()) {
                throw new IllegalArgumentException("the stream of roots holds no certificate");
            }
            roots.addAll(found);
            return this;
        }

        /** Makes no request. */
        public Irondoor build() {
            return build(System::nanoTime);
        }

        // Not the wall clock: a player's can be weeks off, and be corrected at any moment.
        Irondoor build(LongSupplier nanoTime) {
            Transport transport = new Transport(origin, userAgent, timeout, new ArrayList<>(roots));
            if (sandboxName != null) {
                return new Irondoor(new Sandbox(origin, transport, sandboxName, scopes)::logIn, nanoTime);
            }
            if (userId == null || join == null) {
                throw new IllegalStateException("call player(...) and join(...) before build()");
            }
            return new Irondoor(new Login(origin, transport, userId, name, scopes, join, keys)::run, nanoTime);
        }
    }
}
