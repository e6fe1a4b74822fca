# kubectl create secret generic windspell --from-literal=AWS_ACCESS_KEY_ID=... (and so on)
# kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - windspell.yaml
# Its name changes with its content, so new settings restart the pods.
configMapGenerator:
  - name: windspell
    files:
      - windspell.toml
# Name the image that you built and pushed.
images:
  - name: windspell
    newTag: 0.2.0
