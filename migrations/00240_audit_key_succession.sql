-- +goose Up

-- What the present key has signed about those before it. Only the owner can replace the key.
ALTER TABLE audit_signer ADD succession jsonb;

CREATE OR REPLACE TRIGGER append_only BEFORE DELETE OR TRUNCATE ON audit_signer
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER archiving_only BEFORE UPDATE ON audit_signer FOR EACH STATEMENT
    WHEN (current_setting('vestibule.archiving', true) IS DISTINCT FROM 'on') EXECUTE FUNCTION refuse_change();
