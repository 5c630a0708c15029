-- +goose Up

CREATE TABLE accounts (
    person_id       uuid PRIMARY KEY REFERENCES people,
    user_id         text NOT NULL,
    user_key        text NOT NULL CONSTRAINT one_account_per_user_id UNIQUE CHECK (user_key <> ''),
    password_hash   text NOT NULL,
    password_set_at timestamptz NOT NULL,
    sealed_seed     bytea,
    -- The last authenticator time step accepted. Only a later one can follow it.
    last_step       bigint NOT NULL,
    terms_version   integer NOT NULL,
    created_at      timestamptz NOT NULL,
    last_sign_in_at timestamptz,
    suspended_at    timestamptz,
    revoked_at      timestamptz
);
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON accounts
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE past_passwords (
    id            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    person_id     uuid NOT NULL REFERENCES accounts,
    password_hash text NOT NULL
);
CREATE INDEX ON past_passwords (person_id, id);

CREATE TABLE recovery_codes (
    person_id uuid  NOT NULL REFERENCES accounts,
    code_hash bytea NOT NULL,
    PRIMARY KEY (person_id, code_hash)
);

-- Guesses in a row at one factor of one account. A guess is counted as tried before it is
-- compared, and as failed afterwards; the difference is the guesses being compared right now.
CREATE TABLE guesses (
    person_id    uuid NOT NULL REFERENCES accounts,
    factor       text NOT NULL,
    tried        integer NOT NULL,
    failed       integer NOT NULL,
    locked_until timestamptz,
    PRIMARY KEY (person_id, factor)
);

CREATE TABLE sessions (
    id           uuid PRIMARY KEY,
    token_hash   bytea NOT NULL UNIQUE,
    person_id    uuid NOT NULL REFERENCES accounts,
    -- The kind of second factor presented in this session, or '' for none yet.
    second_factor text NOT NULL,
    -- An authenticator offered in this session and not confirmed yet.
    sealed_seed  bytea,
    offered_at   timestamptz,
    address      text NOT NULL,
    agent        text NOT NULL,
    started_at   timestamptz NOT NULL,
    last_seen_at timestamptz NOT NULL
);
CREATE INDEX ON sessions (person_id);
