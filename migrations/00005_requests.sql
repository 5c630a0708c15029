-- +goose Up

-- Both tables hold a few minutes of state that is harmless to lose, so they skip the log.
CREATE UNLOGGED TABLE throttles (
    key_hash  bytea PRIMARY KEY,
    used      integer NOT NULL,
    resets_at timestamptz NOT NULL
);

CREATE UNLOGGED TABLE submissions (
    key_hash     bytea PRIMARY KEY,
    sealed_reply bytea,
    expires_at   timestamptz NOT NULL
);
