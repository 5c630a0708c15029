-- +goose Up

ALTER TABLE accounts
    -- When a suspension ends by itself, as a leave does.
    ADD suspended_until timestamptz CHECK (suspended_until IS NULL OR suspended_at IS NOT NULL),
    -- When the count of idle days last restarted without a sign-in.
    ADD renewed_at timestamptz,
    -- The keys of the notices about this spell of disuse: a staff member's warning, and a patient's notice.
    ADD idle_warning text,
    ADD idle_notice text,
    -- The password_set_at of the last password whose owner was told that it would expire.
    ADD password_reminded_for timestamptz;
ALTER TABLE accounts
    ADD idle_since timestamptz NOT NULL GENERATED ALWAYS AS (greatest(created_at, last_sign_in_at, renewed_at)) STORED;

-- Each index holds only the accounts that one sweep has still to deal with.
CREATE INDEX accounts_to_notify ON accounts (idle_since)
    WHERE idle_notice IS NULL AND suspended_at IS NULL AND revoked_at IS NULL;
CREATE INDEX accounts_notified ON accounts (idle_notice)
    WHERE idle_notice IS NOT NULL AND suspended_at IS NULL AND revoked_at IS NULL;
CREATE INDEX accounts_to_remind ON accounts (password_set_at)
    WHERE password_reminded_for IS DISTINCT FROM password_set_at AND suspended_at IS NULL AND revoked_at IS NULL;
CREATE INDEX patients_deceased ON patients (id) WHERE deceased;
CREATE INDEX invitations_of_person ON invitations (person_id, sequence);
CREATE INDEX invitations_to_remind ON invitations (expires_at) WHERE state = 'open';

-- Those held to the limit of 3.8.3b, some listed more than once. Losing every role does not make a patient of anyone.
CREATE VIEW staff_members AS
    SELECT person_id FROM staff_roles WHERE ended_at IS NULL
    UNION ALL
    SELECT person_id FROM affiliations WHERE NOT EXISTS (SELECT FROM patients WHERE id = person_id);

-- Everything that decides, with the clock, whether an account may authenticate (7a).
CREATE VIEW account_facts AS
    SELECT a.person_id, a.suspended_at, a.suspended_until, a.revoked_at, a.idle_since,
        EXISTS (SELECT FROM staff_members m WHERE m.person_id = a.person_id) AS staff,
        EXISTS (SELECT FROM patients WHERE id = a.person_id AND deceased) AS deceased,
        (SELECT sent_at FROM notices WHERE key = a.idle_notice) AS notified_at
    FROM accounts a;

-- Every user ID ever given, so that none is given again (3.3a).
CREATE TABLE user_ids (
    user_key  text PRIMARY KEY,
    user_id   text NOT NULL,
    person_id uuid NOT NULL REFERENCES people
);
INSERT INTO user_ids SELECT user_key, user_id, person_id FROM accounts;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON user_ids
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- +goose StatementBegin
CREATE FUNCTION claim_user_id() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO user_ids VALUES (NEW.user_key, NEW.user_id, NEW.person_id) ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        RAISE unique_violation USING MESSAGE = 'a user ID is never reused', CONSTRAINT = 'one_account_per_user_id';
    END IF;
    RETURN NULL;
END
$$;
-- +goose StatementEnd
CREATE TRIGGER first_user_id AFTER INSERT ON accounts FOR EACH ROW EXECUTE FUNCTION claim_user_id();
CREATE TRIGGER later_user_id AFTER UPDATE OF user_key ON accounts
    FOR EACH ROW WHEN (NEW.user_key <> OLD.user_key) EXECUTE FUNCTION claim_user_id();

-- A revoked account never changes (2.2.1a). Its row can only make way for a new account,
-- with another user ID and password, from an invitation issued since (3.8.2b).
-- +goose StatementBegin
CREATE FUNCTION keep_revoked() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF NEW.user_key <> OLD.user_key AND NEW.password_hash <> OLD.password_hash AND NEW.sealed_seed IS NULL
        AND EXISTS (SELECT FROM invitations WHERE person_id = OLD.person_id AND state = 'spent'
            AND issued_at >= OLD.revoked_at AND issued_at <= NEW.created_at)
    THEN
        RETURN NEW;
    END IF;
    RAISE EXCEPTION 'revocation is final' USING ERRCODE = 'insufficient_privilege';
END
$$;
-- +goose StatementEnd
CREATE TRIGGER revocation_is_final BEFORE UPDATE ON accounts
    FOR EACH ROW WHEN (OLD.revoked_at IS NOT NULL) EXECUTE FUNCTION keep_revoked();

-- Sessions that ended with their account, remembered so that each browser can be told why.
CREATE TABLE stopped_sessions (
    token_hash bytea PRIMARY KEY,
    stopped_at timestamptz NOT NULL
);
